"""The dataclasses that every file format and store is parsed into, before anything is saved."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any


@dataclass(frozen=True)
class Turn:
    """One message of a parsed conversation. It becomes an event."""

    body: dict[str, Any]
    person: str | None = None  # Which of the conversation's people spoke, where the file names them.
    outside_id: str | None = None  # Without one, a turn is known by its position.
    occurred_at: datetime | None = None


@dataclass(frozen=True)
class Conversation:
    """One parsed conversation. It becomes a session."""

    turns: list[Turn]
    outside_id: str | None = None  # Without one, a conversation is known by a hash of its turns.
    known_by: list[dict[str, Any]] | None = None  # The messages to hash, where they are not the turns' bodies.
    people: list[str] = field(default_factory=list)
    title: str | None = None
    started_at: datetime | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    # An id such as "1" means something else in the next file, so it counts only while the turns agree.
    id_is_local: bool = False
    speakers: list[str] = field(default_factory=list)  # In place of `people`: names that hold within it only.
    left_on_branches: int = 0  # Messages that are not on the active path.
    off_record: bool = False
    parent: tuple[str, str] | None = None  # The participant and outside id of the session that called this one.
    mirrored: bool = False  # It is read again and again, so what a person has put in the trash must stay out.


@dataclass(frozen=True)
class Unreadable:
    """A record that could not be parsed, with the reason to report."""

    reason: str


@dataclass(frozen=True)
class Format:
    """A source of conversations: how to recognise a record of it, and how to parse one.

    `name` is stored as its sessions' protocol, so it never changes. `read` gets only records that `matches` accepts.
    """

    name: str
    label: str
    matches: Callable[[Any], bool] = lambda _: False
    read: Callable[[Any], Iterable[Conversation | Unreadable]] = lambda _: ()


@dataclass(frozen=True)
class ParsedItem:
    """The result of parsing one record, with where it was found and in which format."""

    place: str  # Such as "Line 3", for the report.
    source: Format | None
    item: Conversation | Unreadable
