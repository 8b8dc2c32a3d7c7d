"""The dataclasses by which a log's format tells the collector how to group and read its records."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from connectors.imports.conversation import Conversation, Format, Unreadable
from memoryui.lib.coerce import Json

Groups = Iterable[tuple[str, list[Json]]]  # Each key with the values of its entries, in the file's order.


@dataclass(frozen=True)
class Entry:
    """What is kept of a record until the whole log has been read."""

    value: Json
    key: str | None = None  # Its session or trace. Without one, it belongs with the entries around it.


@dataclass(frozen=True)
class Log:
    """A format whose conversations are spread over records.

    `entries` gets a record and the last entry that had a key. It returns None for a record of another format, and an
    empty list for one that holds only bookkeeping.
    """

    source: Format
    entries: Callable[[Json, Entry | None], list[Entry] | None]
    read: Callable[[Groups], Iterable[Conversation | Unreadable]]
