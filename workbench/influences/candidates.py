"""The record of one thing that a reply may have come from."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from uuid import UUID

from sessions.models import Event, Session
from workbench.influences.given import Delivery
from workbench.influences.moment import NOT_REPLIES
from workbench.influences.ranking import Match

EVENT = "event"
MEMORY = "memory"
SUMMARY = "summary"


@dataclass(eq=False)
class Candidate:
    """An event, a memory or a summary, in the version that it had when the reply was written."""

    kind: str
    text: str | None  # None for a summary that has been rewritten, whose earlier text is not kept.
    written_at: datetime
    version: int | None = None
    delivery: Delivery | None = None  # Set if the recall log says that the agent was given it.
    was_left_out: bool = False  # The agent asked for its context, and that did not hold this.
    change: str = ""  # What has become of it since, such as "corrected" or "deleted".
    text_now: str | None = None  # Set if that differs.
    session: Session | None = None
    event: Event | None = None  # With the content of that version, so it must never be saved.
    memory: Any = None  # As it is now, with its `state`.
    covers: int = 0  # For a summary, the number of the event that it stops before.
    match: Match = field(default_factory=Match)
    repeats: "Candidate | None" = None  # For an earlier reply, where it has the shared words from.
    sources: list["Candidate"] = field(default_factory=list)  # The messages that a memory or a summary was made from.
    has_lost_source: bool = False  # One of those is in the trash, or gone.

    @property
    def id(self) -> UUID | None:
        """The id of its event or memory."""
        return self.event.id if self.event else self.memory.id if self.memory else None

    @property
    def is_logged(self) -> bool:
        return self.delivery is not None

    @property
    def is_by_agent(self) -> bool:
        """Whether it is only the agent's own words. Some frameworks store a tool's result in the agent's message."""
        event = self.event
        if event is None or event.role in NOT_REPLIES:
            return False
        return not event.result_ids and not (event.has_more_than_text and not event.call_ids)
