"""A session's events, and their revisions."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from memoryui_client._fields import Remote


@dataclass
class Event(Remote):
    """One entry of a session, such as a message or a tool's output.

    `created_at` is renewed by every edit, and is the token for the next. `occurred_at` is the event's own time.
    """

    id: str
    sequence_id: int
    version: int
    body: dict[str, Any]
    event_type: str
    emitter_type: str
    emitter_id: str | None
    created_at: datetime
    occurred_at: datetime
    aside: str | None = field(default=None, kw_only=True)  # "trimmed" or "branch", once its agent no longer holds it.


@dataclass
class Revision(Event):
    """One version of an event. `action` is created, edited, deleted or restored."""

    action: str
    reason: str | None
    restored_version: int | None
    author: str
    author_id: str | None
    route: str
