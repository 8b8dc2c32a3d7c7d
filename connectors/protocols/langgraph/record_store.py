"""A thread's records, and values that are made of them.

A value whose type is LIST or SNAPSHOT is a message list, which stands under the key "" of its `lists`. From any other
value the message lists were taken out, and each key is the path to one, as JSON. A `Send` counts as [node, argument].
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, reduce
from operator import getitem
from typing import Any
from uuid import UUID

from django.conf import settings
from msgpack import ExtType

from connectors.protocols.langgraph import blobs, keys, messages
from connectors.protocols.langgraph.blobs import SerializedValue
from connectors.protocols.langgraph.models import Record, Stored, Thread
from memoryui.lib.crypto import keyed_hash
from memoryui.lib.database.prepared import PreparedQuery, any_of, upsert_rows
from memoryui.lib.errors import Invalid
from memoryui.lib.fields import escape
from memoryui.lib.text import clean, one_line
from sessions.messages import rewriting
from sessions.messages.parser import ToolCall, message_of

LIST = "list"
SNAPSHOT = "snapshot"
MAX_ITEMS = 200_000
_PREVIEW = 100
_DEEPEST = 5


@dataclass(frozen=True)
class Value:
    """On its way in. A list holds new items, and ranges of the records that the sender knows to be here."""

    type: str
    data: bytes = b""
    lists: dict[str, list[SerializedValue | range]] = field(default_factory=dict)

    def pieces(self) -> Iterator[SerializedValue]:
        return (item for items in self.lists.values() for item in items if isinstance(item, SerializedValue))


def piece_of(row: Record | Stored) -> SerializedValue:
    return SerializedValue(row.type, bytes(row.data))


def describe(record: Record) -> None:
    """Fill the columns that are derived from a record's bytes."""
    body = messages.body_of(piece_of(record)) or {}
    record.message_id = body["id"][:1000] if isinstance(body.get("id"), str) else None
    record.role = record.preview = ""
    if body and body["role"] != messages.REMOVE:
        message = message_of(body)
        calls = ", ".join(f"calls {part.name}" for part in message.parts if isinstance(part, ToolCall))
        record.role = clean(message.role) or "user"
        record.preview = clean(one_line(message.text or calls, _PREVIEW))


def _is_message(piece: SerializedValue) -> bool:
    return messages.body_of(piece) is not None


def split(piece: SerializedValue) -> Value:
    """A whole value, as another saver stored it, with its message lists taken apart."""
    lists: dict[str, list[SerializedValue | range]] = {}
    try:
        tree = blobs.tree_of(piece) if piece.type == blobs.MSGPACK else None
        rest = _without_lists(tree, [], lists)
    except blobs.Unreadable:
        return Value(*piece)
    is_snapshot = isinstance(tree, ExtType) and tree.code == blobs.SNAPSHOT
    items = blobs.items_of(SerializedValue(piece.type, tree.data) if is_snapshot and tree else piece)
    if items is not None and (not items or _is_message(items[0])):
        return Value(SNAPSHOT if is_snapshot else LIST, lists={"": [*items]})
    return Value(*blobs.pack(rest), lists) if lists else Value(*piece)


def _without_lists(tree: Any, path: list[Any], lists: dict[str, list[SerializedValue | range]]) -> Any:
    if len(path) > _DEEPEST:
        return tree
    if isinstance(tree, dict) and all(isinstance(key, str) for key in tree):
        return {key: _without_lists(each, [*path, key], lists) for key, each in tree.items()}
    name, held = blobs.object_in(tree)
    if name == "Send" and isinstance(tree, ExtType) and blobs.is_list(held) and len(held) >= 2:
        return blobs.with_arguments(tree, [held[0], _without_lists(held[1], [*path, 1], lists), *held[2:]])
    if not (blobs.is_list(tree) and tree and isinstance(tree[0], ExtType)):
        return tree
    if _is_message(blobs.pack(tree[0])):
        if not path:  # The whole value is a message list, which `split` takes apart without packing it again.
            return tree
        lists[json.dumps(path)] = [blobs.pack(each) for each in tree]
        return None
    return [_without_lists(each, [*path, index], lists) for index, each in enumerate(tree)]


def with_scrubbed_paths(lists: dict[str, Any], scrub: Callable[[str], str]) -> dict[str, Any]:
    """A value's `lists`, with the keys in their paths renamed as `scrub` renames them in the value."""
    renamed = {_scrubbed_path(path, scrub): ranges for path, ranges in lists.items()}
    return renamed if len(renamed) == len(lists) else lists  # Two lists must not become one.


def _scrubbed_path(path: str, scrub: Callable[[str], str]) -> str:
    try:
        steps = json.loads(path)
    except (ValueError, RecursionError):
        return path
    if not isinstance(steps, list):
        return path
    renamed = [scrub(step) if isinstance(step, str) and step not in rewriting.STRUCTURE else step for step in steps]
    return path if renamed == steps else json.dumps(renamed)


@cache
def _having(name: str) -> PreparedQuery[Record]:
    return PreparedQuery(lambda key, values: Record.objects.filter(any_of(name, values), thread=key))


class RecordStore:
    """Remembers what it has read. A writer holds the session's lock, and ends with `save`."""

    def __init__(
        self, thread: Thread, censor: Callable[[SerializedValue], SerializedValue] = lambda piece: piece
    ) -> None:
        self.thread = thread
        self.censor = censor
        self.receipts: list[int | None] = []  # For each new item of a value: its number, unless it is stored changed.
        self._records: dict[int, Record] = {}
        self._by_digest: dict[UUID, list[int]] = {}
        self._digests: dict[SerializedValue, UUID] = {}
        self._unsaved: dict[int, Record] = {}
        self._key = bytes.fromhex(keyed_hash("record", str(thread.space_id)))

    def _adopt(self, rows: Iterable[Record]) -> list[Record]:
        return [self._records.setdefault(row.number, row) for row in rows]

    def records(self, numbers: list[int]) -> list[Record]:
        if missing := [number for number in numbers if number not in self._records]:
            self._adopt(_having("number")(self.thread.id, missing))
        return [self._records[number] for number in numbers if number in self._records]

    def having(self, name: str, values: Iterable[Any]) -> list[Record]:
        """The records whose column `name` holds one of `values`, by number."""
        if wanted := set(values) - {None}:
            self._adopt(_having(name)(self.thread.id, [escape(v) if isinstance(v, str) else v for v in wanted]))
        found = [record for record in self._records.values() if getattr(record, name) in wanted] if wanted else []
        return sorted(found, key=lambda record: record.number)

    def _digest(self, piece: SerializedValue) -> UUID:
        if piece not in self._digests:
            digest = hashlib.blake2b(piece.type.encode() + b"\0" + piece.data, key=self._key, digest_size=16).digest()
            self._digests[piece] = UUID(bytes=digest)
        return self._digests[piece]

    def look_up(self, pieces: Iterable[SerializedValue]) -> None:
        """Saves `record_for` a query each."""
        if unknown := {digest for piece in pieces if (digest := self._digest(piece)) not in self._by_digest}:
            found = defaultdict(list)
            for record in self._adopt(_having("digest")(self.thread.id, [*unknown])):
                found[record.digest].append(record.number)
            self._by_digest |= {digest: sorted(found[digest]) for digest in unknown}

    def record_for(self, piece: SerializedValue, fits: Callable[[Record], bool]) -> Record:
        """One that came with these bytes and `fits`, or else a new one."""
        self.look_up([piece])
        alike = self._by_digest[self._digest(piece)]
        if found := next((record for record in self.records(alike) if fits(record)), None):
            return found
        record = Record(thread=self.thread, number=self.thread.next_number, digest=self._digest(piece))
        record.type, record.data = self.censor(piece)
        describe(record)
        self.thread.next_number += 1
        self._records[record.number] = self._unsaved[record.number] = record
        alike.append(record.number)
        return record

    def change(self, record: Record, **fields: Any) -> None:
        if any(getattr(record, name) != value for name, value in fields.items()):
            record.__dict__.update(fields)
            self._unsaved[record.number] = record

    def store(self, value: Value) -> dict[str, Any]:
        """The fields of a `Stored` row."""
        self.look_up(value.pieces())
        lists = {key: keys.as_ranges(self._numbers(items)) for key, items in value.lists.items()}
        given = SerializedValue(value.type, value.data)
        censored = self.censor(given)
        if censored != given:
            lists = with_scrubbed_paths(lists, self._censored_key)
        return {**censored._asdict(), "lists": lists or None}

    def _censored_key(self, key: str) -> str:
        return str(json.loads(self.censor(SerializedValue(blobs.JSON, json.dumps(key).encode())).data))

    def _numbers(self, items: list[SerializedValue | range]) -> Iterator[int]:
        """Two equal messages without an id are two records, since each is an event of its own."""
        known = [item for item in items if isinstance(item, range)]
        if any(each.stop > self.thread.next_number for each in known) or sum(map(len, known)) + len(items) > MAX_ITEMS:
            raise Invalid(f"A list holds at most {MAX_ITEMS:,} items, and only records of its own thread.")
        used = {number for each in known for number in each}
        for item in items:
            if isinstance(item, range):
                yield from item
                continue
            record = self.record_for(item, lambda record: record.number not in used)
            used.add(record.number)
            self.receipts.append(record.number if piece_of(record) == item else None)
            yield record.number

    def save(self, *, with_thread: bool = False) -> None:
        upsert_rows([*self._unsaved.values(), *[self.thread] * with_thread])
        self._unsaved = {}

    def plain(self, row: Stored) -> Any:
        """A value as JSON, to be shown."""
        lists = {
            key: [shown(piece_of(record)) for record in self.records(keys.expanded(ranges))]
            for key, ranges in (row.lists or {}).items()
        }
        if row.type in (LIST, SNAPSHOT):
            return lists.get("", [])
        value = shown(piece_of(row))
        for path, items in lists.items():
            with suppress(LookupError, TypeError, ValueError, RecursionError):
                *steps, last = json.loads(path)
                reduce(getitem, steps, value)[last] = items
        return value


def shown(piece: SerializedValue) -> Any:
    if len(piece.data) > settings.MAX_EVENT_BYTES:
        return f"({len(piece.data):,} bytes, too large to show)"
    try:
        return messages.body_of(piece) or blobs.plain(blobs.tree_of(piece))
    except blobs.Unreadable:
        return f"(unreadable: {piece.type[:40]}, {len(piece.data):,} bytes)"
