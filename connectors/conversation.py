"""What every file format and store is read into."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from memoryui.lib import exact_json


@dataclass(frozen=True)
class Turn:
    body: dict[str, Any]
    person: str | None = None  # Which of the conversation's people spoke, where the file names them.
    outside_id: str | None = None  # Without one, a turn is known by its position.
    occurred_at: datetime | None = None


@dataclass(frozen=True)
class Conversation:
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
    reason: str


@dataclass(frozen=True)
class Format:
    """`name` is stored as its sessions' protocol, so it never changes. `read` gets only records that `matches`."""

    name: str
    label: str
    matches: Callable[[Any], bool] = lambda _: False
    read: Callable[[Any], Iterable[Conversation | Unreadable]] = lambda _: ()


@dataclass(frozen=True)
class Found:
    place: str  # Such as "Line 3", for the report.
    source: Format | None
    item: Conversation | Unreadable


def fingerprint(value: Any) -> str:
    """The same for a file that was saved again with other spacing or key order."""
    return hashlib.sha256(exact_json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def fingerprints_of_beginnings(items: list[Any]) -> list[str]:
    """The fingerprints of `items[:1]`, `items[:2]` and so on, short of the whole list, in one pass."""
    found = []
    running = hashlib.sha256()
    for position, item in enumerate(items[:-1]):
        running.update(b"," if position else b"[")
        running.update(exact_json.dumps(item, sort_keys=True).encode())
        closed = running.copy()
        closed.update(b"]")
        found.append(closed.hexdigest()[:32])
    return found


ANONYMOUS = "anonymous-[0-9a-f]{12}"


def anonymous_in(conversation: Any) -> str:
    """The participant of a conversation that names nobody."""
    return f"anonymous-{fingerprint(conversation)[:12]}"
