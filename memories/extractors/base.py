"""The data classes that an extractor takes and returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from uuid import UUID

from memories import hooks
from memories.models import Origin
from memoryui.lib.text import clean
from sessions.models import NO_USER, NOT_EXTRACTED, Event, Session

MAX_CONTENT = 4000
MAX_PIECE = 6_000


@dataclass(frozen=True)
class Window:
    """The consecutive events of a session that an extractor reads in one step.

    `events` are to be read. `before` holds a few that came just ahead of them, for context only.
    """

    session: Session
    events: list[Event]
    before: list[Event]
    piece: int = MAX_PIECE  # The most characters of one event that a model is given at a time.

    def speaker_of(self, event: Event) -> str | None:
        """Return the participant whose memories an event can be a source of, or None if no person said it."""
        if event.role != "user" or event.deleted or not event.own_text or self.session.off_record:
            return None
        if event.type in NOT_EXTRACTED:
            return None
        person = (event.emitter_type == "user" and event.emitter_id) or self.session.participant
        name = event.speaker if event.speaker != clean(event.emitter_id or "") else ""
        # A name is qualified by whoever it came through, since two users' "John" are two people.
        if not name or name == person or person.endswith(f"/{name}"):
            return person
        return f"{person}/{name}"

    @property
    def only_session_id(self) -> UUID | None:
        """The session that its memories are confined to, if it belongs to the "no user" participant."""
        return self.session.id if self.session.participant == NO_USER else None

    @cached_property
    def scope(self) -> dict[str, Any]:
        """The scope fields that protocols give to this session's memories. See `hooks.scope_of`."""
        return {name: value for fields in hooks.scope_of(self.session) for name, value in fields.items()}

    @property
    def speakers(self) -> list[str]:
        return sorted({speaker for event in self.events if (speaker := self.speaker_of(event))})


@dataclass(frozen=True)
class Candidate:
    """A fact that an extractor proposes, with the span of its quote in the event's text."""

    content: str
    event: Event
    span: tuple[int, int]
    same_as: UUID | None = None
    replaces: UUID | None = None
    # Earlier words that the fact needs beside its quote: the question that it answers, or the statement that it mends.
    context: str = ""
    remark: str = ""  # For the run's log, where it matters how the candidate was found.
    # The earlier sentence that this one plainly withdraws. The speaker's memory with that content is replaced.
    takes_back: str = ""

    @property
    def quote(self) -> str:
        return self.event.text[self.span[0] : self.span[1]]


@dataclass(frozen=True)
class Decision:
    """One line of a run's log: what became of a candidate or a memory, and why."""

    outcome: str  # kept, merged, dropped, retired, or unread for a message that could not be read
    why: str
    content: str
    sequence: int | None = None
    memory_id: str | None = None


@dataclass
class Findings:
    """An extractor's result for one window.

    It is filled in as the work goes, so that a failure still leaves its prompt and reply.
    """

    origin: Origin
    model: str
    candidates: list[Candidate] = field(default_factory=list)
    refused: list[Decision] = field(default_factory=list)
    unread: list[Decision] = field(default_factory=list)  # One for each message that the extractor could not read.
    exchanges: list[dict[str, str]] = field(default_factory=list)
    tokens: int = 0
