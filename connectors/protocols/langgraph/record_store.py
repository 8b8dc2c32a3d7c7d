"""Stores each message of a thread once, as a `Record`, and builds channel values from those records.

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
from memoryui.lib.database.batch_write import upsert_rows
from memoryui.lib.database.prepared import PreparedQuery, any_of
from memoryui.lib.errors import Invalid
from memoryui.lib.fields import escape
from memoryui.lib.text import clean, one_line
from sessions.messages import structure
from sessions.messages.parser import message_of
from sessions.messages.parts import ToolCall

LIST = "list"
SNAPSHOT = "snapshot"
MAX_ITEMS = 200_000
_PREVIEW_LENGTH = 100
_MAX_LIST_DEPTH = 5


@dataclass(frozen=True)
class Value:
    """A channel value to be stored. Each list holds new items, and ranges of records that are stored already."""

    type: str
    data: bytes = b""
    lists: dict[str, list[SerializedValue | range]] = field(default_factory=dict)

    def new_items(self) -> Iterator[SerializedValue]:
        """Yield the new items of all its lists."""
        return (item for items in self.lists.values() for item in items if isinstance(item, SerializedValue))


def serialized_value(row: Record | Stored) -> SerializedValue:
    """Return the serialised value that a row holds."""
    return SerializedValue(row.type, bytes(row.data))


def fill_derived_columns(record: Record) -> None:
    """Fill the columns that are derived from a record's bytes."""
    body = messages.body_of(serialized_value(record)) or {}
    record.message_id = body["id"][:1000] if isinstance(body.get("id"), str) else None
    record.role = record.preview = ""
    if body and body["role"] != messages.REMOVE:
        message = message_of(body)
        calls = ", ".join(f"calls {part.name}" for part in message.parts if isinstance(part, ToolCall))
        record.role = clean(message.role) or "user"
        record.preview = clean(one_line(message.text or calls, _PREVIEW_LENGTH))


def _is_message(serialized: SerializedValue) -> bool:
    return messages.body_of(serialized) is not None


def split(serialized: SerializedValue) -> Value:
    """Take the message lists out of a whole value, as another saver stored it."""
    lists: dict[str, list[SerializedValue | range]] = {}
    try:
        tree = blobs.tree_of(serialized) if serialized.type == blobs.MSGPACK else None
        rest = _without_lists(tree, [], lists)
    except blobs.Unreadable:
        return Value(*serialized)
    is_snapshot = isinstance(tree, ExtType) and tree.code == blobs.SNAPSHOT
    items = blobs.items_of(SerializedValue(serialized.type, tree.data) if is_snapshot and tree else serialized)
    if items is not None and (not items or _is_message(items[0])):
        return Value(SNAPSHOT if is_snapshot else LIST, lists={"": [*items]})
    return Value(*blobs.pack(rest), lists) if lists else Value(*serialized)


def _without_lists(tree: Any, path: list[Any], lists: dict[str, list[SerializedValue | range]]) -> Any:
    """Return a tree with None in place of each message list, and add those lists to `lists`."""
    if len(path) > _MAX_LIST_DEPTH:
        return tree
    if isinstance(tree, dict) and all(isinstance(key, str) for key in tree):
        return {key: _without_lists(each, [*path, key], lists) for key, each in tree.items()}
    name, arguments = blobs.class_and_arguments(tree)
    if name == "Send" and isinstance(tree, ExtType) and blobs.is_list(arguments) and len(arguments) >= 2:
        return blobs.with_arguments(
            tree, [arguments[0], _without_lists(arguments[1], [*path, 1], lists), *arguments[2:]]
        )
    if not (blobs.is_list(tree) and tree and isinstance(tree[0], ExtType)):
        return tree
    if _is_message(blobs.pack(tree[0])):
        if not path:  # The whole value is a message list, which `split` takes apart without packing it again.
            return tree
        lists[json.dumps(path)] = [blobs.pack(each) for each in tree]
        return None
    return [_without_lists(each, [*path, index], lists) for index, each in enumerate(tree)]


def with_scrubbed_paths(lists: dict[str, Any], scrub: Callable[[str], str]) -> dict[str, Any]:
    """Return a value's `lists`, with the keys in their paths renamed as `scrub` renames them in the value."""
    renamed = {_scrubbed_path(path, scrub): ranges for path, ranges in lists.items()}
    return renamed if len(renamed) == len(lists) else lists  # Two lists must not become one.


def _scrubbed_path(path: str, scrub: Callable[[str], str]) -> str:
    try:
        steps = json.loads(path)
    except (ValueError, RecursionError):
        return path
    if not isinstance(steps, list):
        return path
    renamed = [scrub(step) if isinstance(step, str) and step not in structure.KEYS else step for step in steps]
    return path if renamed == steps else json.dumps(renamed)


@cache
def _records_by(name: str) -> PreparedQuery[Record]:
    return PreparedQuery(lambda key, values: Record.objects.filter(any_of(name, values), thread=key))


class RecordStore:
    """Reads and writes one thread's records, and caches those that it has read.

    A writer holds the session's lock, and ends with `save`. `censor` is applied to everything that is stored.
    """

    def __init__(
        self, thread: Thread, censor: Callable[[SerializedValue], SerializedValue] = lambda serialized: serialized
    ) -> None:
        self.thread = thread
        self.censor = censor
        self.receipts: list[int | None] = []  # For each new item of a value: its number, unless it is stored changed.
        self._records: dict[int, Record] = {}
        self._by_digest: dict[UUID, list[int]] = {}
        self._digests: dict[SerializedValue, UUID] = {}
        self._unsaved: dict[int, Record] = {}
        self._key = bytes.fromhex(keyed_hash("record", str(thread.space_id)))

    def _remember(self, rows: Iterable[Record]) -> list[Record]:
        return [self._records.setdefault(row.number, row) for row in rows]

    def records(self, numbers: list[int]) -> list[Record]:
        """Return the records with these numbers, in that order. Those that are gone are left out."""
        if missing := [number for number in numbers if number not in self._records]:
            self._remember(_records_by("number")(self.thread.id, missing))
        return [self._records[number] for number in numbers if number in self._records]

    def with_column(self, name: str, values: Iterable[Any]) -> list[Record]:
        """Return the records whose column `name` holds one of `values`, ordered by number."""
        wanted = set(values) - {None}
        if not wanted:
            return []
        escaped = [escape(value) if isinstance(value, str) else value for value in wanted]
        self._remember(_records_by(name)(self.thread.id, escaped))
        found = [record for record in self._records.values() if getattr(record, name) in wanted]
        return sorted(found, key=lambda record: record.number)

    def _digest(self, serialized: SerializedValue) -> UUID:
        if serialized not in self._digests:
            digest = hashlib.blake2b(
                serialized.type.encode() + b"\0" + serialized.data, key=self._key, digest_size=16
            ).digest()
            self._digests[serialized] = UUID(bytes=digest)
        return self._digests[serialized]

    def look_up(self, items: Iterable[SerializedValue]) -> None:
        """Fetch the records that came with these bytes in one query, which saves `record_for` a query each."""
        digests = {self._digest(serialized) for serialized in items}
        unknown = {digest for digest in digests if digest not in self._by_digest}
        if unknown:
            found = defaultdict(list)
            for record in self._remember(_records_by("digest")(self.thread.id, [*unknown])):
                found[record.digest].append(record.number)
            self._by_digest |= {digest: sorted(found[digest]) for digest in unknown}

    def record_for(self, serialized: SerializedValue, fits: Callable[[Record], bool]) -> Record:
        """Return a record that came with these bytes and that `fits` accepts, or else a new one."""
        self.look_up([serialized])
        same_bytes = self._by_digest[self._digest(serialized)]
        if found := next((record for record in self.records(same_bytes) if fits(record)), None):
            return found
        record = Record(thread=self.thread, number=self.thread.next_number, digest=self._digest(serialized))
        record.type, record.data = self.censor(serialized)
        fill_derived_columns(record)
        self.thread.next_number += 1
        self._records[record.number] = self._unsaved[record.number] = record
        same_bytes.append(record.number)
        return record

    def change(self, record: Record, **fields: Any) -> None:
        """Set fields of a record, to be written by `save`."""
        if any(getattr(record, name) != value for name, value in fields.items()):
            record.__dict__.update(fields)
            self._unsaved[record.number] = record

    def store(self, value: Value) -> dict[str, Any]:
        """Turn a value's new items into records, and return the fields of its `Stored` row."""
        self.look_up(value.new_items())
        lists = {key: keys.as_ranges(self._numbers(items)) for key, items in value.lists.items()}
        given = SerializedValue(value.type, value.data)
        censored = self.censor(given)
        if censored != given:
            lists = with_scrubbed_paths(lists, self._censored_key)
        return {**censored._asdict(), "lists": lists or None}

    def _censored_key(self, key: str) -> str:
        return str(json.loads(self.censor(SerializedValue(blobs.JSON, json.dumps(key).encode())).data))

    def _numbers(self, items: list[SerializedValue | range]) -> Iterator[int]:
        """Yield the record number of each item of a list.

        Two equal messages without an id are two records, since each is an event of its own.
        """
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
            self.receipts.append(record.number if serialized_value(record) == item else None)
            yield record.number

    def save(self, *, with_thread: bool = False) -> None:
        """Write the new and changed records, and with `with_thread` the thread's own row."""
        rows: list[Record | Thread] = list(self._unsaved.values())
        if with_thread:
            rows.append(self.thread)
        upsert_rows(rows)
        self._unsaved = {}

    def plain(self, row: Stored) -> Any:
        """Return a stored value as JSON data for display, with its message lists put back."""
        lists = {
            key: [for_display(serialized_value(record)) for record in self.records(keys.expanded(ranges))]
            for key, ranges in (row.lists or {}).items()
        }
        if row.type in (LIST, SNAPSHOT):
            return lists.get("", [])
        value = for_display(serialized_value(row))
        for path, items in lists.items():
            with suppress(LookupError, TypeError, ValueError, RecursionError):
                *steps, last = json.loads(path)
                reduce(getitem, steps, value)[last] = items
        return value


def for_display(serialized: SerializedValue) -> Any:
    """Return a serialised value as JSON data for display, or a note if it is too large or unreadable."""
    if len(serialized.data) > settings.MAX_EVENT_BYTES:
        return f"({len(serialized.data):,} bytes, too large to show)"
    try:
        return messages.body_of(serialized) or blobs.to_plain(blobs.tree_of(serialized))
    except blobs.Unreadable:
        return f"(unreadable: {serialized.type[:40]}, {len(serialized.data):,} bytes)"
