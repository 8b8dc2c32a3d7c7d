"""The dataclasses that every file format and store is parsed into, before anything is saved."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

from memoryui.lib.text import is_blank
from sessions.messages.parser import Message, message_of
from sessions.messages.parts import Attachment, Part, Text, Unknown


@dataclass(frozen=True)
class Turn:
    """One message of a parsed conversation. It becomes an event."""

    body: dict[str, Any]
    person: str | None = None  # Which of the conversation's people spoke, where the file names them.
    outside_id: str | None = None  # Without one, a turn is known by its position.
    occurred_at: datetime | None = None

    @cached_property
    def message(self) -> Message:
        """What the body says. It is read once, so the body must not change afterwards."""
        return message_of(self.body)

    @property
    def has_content(self) -> bool:
        """Whether it is a user's or assistant's message with some content."""
        return self.message.role not in ("system", "tool") and any(map(_is_content, self.message.parts))


def _is_content(part: Part) -> bool:
    if isinstance(part, Attachment):
        return not part.name or bool(part.text)  # A bare file name is all that some exports keep of a chat.
    return not (isinstance(part, Unknown) or (isinstance(part, Text) and is_blank(part.text)))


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

    @cached_property
    def opening(self) -> Turn | None:
        """The first turn that has content."""
        return next((turn for turn in self.turns if turn.has_content), None)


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
