"""Encodes and decodes message lists as numbered records, which the server stores once.

A thread's records are cached here, so that a turn neither sends, fetches nor decodes its history again.
"""

import copy
import json
import threading
from base64 import b64decode, b64encode
from collections import OrderedDict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from langchain_core.messages import BaseMessage
from langgraph.checkpoint.serde.base import SerializerProtocol
from langgraph.checkpoint.serde.types import _DeltaSnapshot
from langgraph.types import Send

SerializedValue = tuple[str, bytes]
_IMMUTABLE = (str, int, float, bool, bytes, type(None))
_MAX_LIST_DEPTH = 5
_set_attribute = object.__setattr__
_OVERHEAD = 1500  # What a decoded message takes beside its text.


def _deep_copy(value: Any) -> Any:
    """Return a deep copy, more quickly than `copy.deepcopy` for plain data."""
    kind = type(value)
    if kind is dict:
        return {key: each if type(each) in _IMMUTABLE else _deep_copy(each) for key, each in value.items()}
    if kind is list:
        return [_deep_copy(each) for each in value]
    return value if kind in _IMMUTABLE else copy.deepcopy(value)


class _CachedMessage:
    """A decoded message. Only clones of it are handed out, because a node may change a message in place."""

    def __init__(self, message: BaseMessage) -> None:
        self.message = message
        self.kind = type(message)
        self.fields = message.__dict__
        self.copiers = [
            (name, type(value).copy if type(value) in (dict, list) and not value else _deep_copy)
            for name, value in self.fields.items()
            if type(value) not in _IMMUTABLE
        ]

    def clone(self) -> BaseMessage:
        """Return a deep copy, made without pydantic's validation."""
        message = self.message
        clone = object.__new__(self.kind)
        fields = self.fields.copy()
        for name, copier in self.copiers:
            fields[name] = copier(fields[name])
        extra = message.__pydantic_extra__
        private = message.__pydantic_private__
        _set_attribute(clone, "__dict__", fields)
        _set_attribute(clone, "__pydantic_fields_set__", message.__pydantic_fields_set__.copy())
        _set_attribute(clone, "__pydantic_extra__", {} if extra == {} else _deep_copy(extra))
        _set_attribute(clone, "__pydantic_private__", None if private is None else _deep_copy(private))
        return clone


def _same(one: BaseMessage, other: BaseMessage) -> bool:
    try:
        alike = type(one) is type(other) and one.__dict__ == other.__dict__
        return alike and one.__pydantic_extra__ == other.__pydantic_extra__
    except (ValueError, RuntimeError):  # An array or a tensor in an artifact has no plain answer.
        return False


def as_ranges(numbers: Iterable[Any]) -> list[Any]:
    """Compress each run of consecutive numbers into [start, stop]. An entry that is no number stays as it is."""
    ranges: list[Any] = []
    for number in numbers:
        if not isinstance(number, int):
            ranges.append(number)
        elif ranges and isinstance(ranges[-1], list) and ranges[-1][1] == number:
            ranges[-1][1] += 1
        else:
            ranges.append([number, number + 1])
    return ranges


class ThreadRecords:
    """The cached records of a thread under one token.

    Entries are only ever added, so Python threads can share it without a lock.
    """

    def __init__(self, token: str | None = None) -> None:
        self.token = token
        self.size = 0
        self._serialized: dict[int, SerializedValue] = {}
        self._numbers: dict[SerializedValue, list[int]] = {}
        self._messages: dict[int, _CachedMessage] = {}
        self._by_id: dict[str | None, int] = {}

    def add(self, number: int, serialized: SerializedValue) -> None:
        if number not in self._serialized:
            self._serialized[number] = serialized
            self._numbers.setdefault(serialized, []).append(number)
            self.size += 2 * len(serialized[1]) + _OVERHEAD

    def ranges(self) -> list[Any]:
        return as_ranges(sorted(self._serialized.copy()))

    def item(self, number: int, serde: SerializerProtocol) -> Any:
        """Return a record, decoded."""
        if (cached := self._messages.get(number)) is None:
            if not isinstance(message := serde.loads_typed(self._serialized[number]), BaseMessage):
                return message
            cached = self._messages[number] = _CachedMessage(message)
            self._by_id[message.id] = number
        return cached.clone()

    def number_or_serialized(self, item: Any, serde: SerializerProtocol, used: set[int]) -> int | SerializedValue:
        """Return the number of an equal record that is not yet `used`, or else the item serialised."""
        if isinstance(item, BaseMessage):
            number = self._by_id.get(item.id)
            if number is not None and number not in used and _same(item, self._messages[number].message):
                return number
        serialized = serde.dumps_typed(item)
        return next((number for number in self._numbers.get(serialized, ()) if number not in used), serialized)

    def decode(self, value: dict[str, Any], serde: SerializerProtocol) -> Any:
        """Decode a channel value from the server, with its message lists put back."""
        lists = {
            key: [self.item(number, serde) for start, stop in ranges for number in range(start, stop)]
            for key, ranges in (value["lists"] or {}).items()
        }
        if value["type"] in ("list", "snapshot"):
            return lists[""] if value["type"] == "list" else _DeltaSnapshot(lists[""])
        whole = serde.loads_typed((value["type"], b64decode(value["data"])))
        for path, items in lists.items():
            with suppress(LookupError):  # A key on the way was redacted.
                _put_back(whole, json.loads(path), items)
        return whole


def _put_back(holder: Any, path: list[Any], items: list[Any]) -> None:
    if path[1:]:
        _put_back(holder.arg if isinstance(holder, Send) else holder[path[0]], path[1:], items)
    elif isinstance(holder, Send):
        holder.arg = items
    else:
        holder[path[0]] = items


def _is_message(item: Any) -> bool:
    if isinstance(item, (tuple, list)):
        return len(item) == 2 and isinstance(item[0], str) and item[0] in ("user", "human", "assistant", "ai", "system")
    return isinstance(item, BaseMessage) or (isinstance(item, dict) and "role" in item and "content" in item)


def _is_message_list(value: Any) -> bool:
    return type(value) is list and bool(value) and _is_message(value[0])


def _on_wire(serialized: SerializedValue) -> dict[str, Any]:
    return {"type": serialized[0], "data": b64encode(serialized[1]).decode()}


class Encoder:
    """Encodes the values of one request. `sent` are the items sent in full, in the order of the server's receipt."""

    def __init__(self, known: ThreadRecords, serde: SerializerProtocol) -> None:
        self.known = known
        self.serde = serde
        self.sent: list[SerializedValue] = []

    def value(self, value: Any) -> dict[str, Any]:
        """Return a channel value as the server takes it."""
        if isinstance(value, _DeltaSnapshot) and _is_message_list(value.value):
            return {"type": "snapshot", "lists": {"": self._list(value.value)}}
        if _is_message_list(value):
            return {"type": "list", "lists": {"": self._list(value)}}
        lists: dict[str, list[Any]] = {}
        return {**_on_wire(self.serde.dumps_typed(self._without_lists(value, [], lists))), "lists": lists}

    def _without_lists(self, value: Any, path: list[Any], lists: dict[str, list[Any]]) -> Any:
        """Return a value with None in place of each message list, and add those lists to `lists`.

        A subgraph's input holds the whole conversation, and so does the `Send` of each tool call.
        """
        if _is_message_list(value):
            lists[json.dumps(path)] = self._list(value)
            return None
        if len(path) >= _MAX_LIST_DEPTH:
            return value
        if type(value) is Send:
            value = copy.copy(value)
            value.arg = self._without_lists(value.arg, [*path, 1], lists)
        elif type(value) is list and value and type(value[0]) is Send:
            value = [self._without_lists(each, [*path, index], lists) for index, each in enumerate(value)]
        elif type(value) is dict and all(type(key) is str for key in value):
            value = {key: self._without_lists(each, [*path, key], lists) for key, each in value.items()}
        return value

    def _list(self, items: list[Any]) -> list[Any]:
        used: set[int] = set()
        entries: list[Any] = []
        for item in items:
            found = self.known.number_or_serialized(item, self.serde, used)
            if isinstance(found, int):
                used.add(found)
            else:
                self.sent.append(found)
            entries.append(found if isinstance(found, int) else _on_wire(found))
        return as_ranges(entries)


class RecordCache:
    """The records of the most recently used threads, up to a number of bytes."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._lock = threading.Lock()
        self._threads: OrderedDict[str, ThreadRecords] = OrderedDict()
        self._sizes: dict[str, int] = {}
        self._total = 0

    def __deepcopy__(self, memo: Any) -> "RecordCache":
        return self

    def get(self, thread_id: str) -> ThreadRecords:
        with self._lock:
            return self._threads.get(thread_id) or ThreadRecords()

    def drop(self, thread_id: str) -> None:
        with self._lock:
            self._threads.pop(thread_id, None)
            self._total -= self._sizes.pop(thread_id, 0)

    def update(
        self, thread_id: str, known: ThreadRecords, token: str, records: Iterable[tuple[int, SerializedValue]]
    ) -> ThreadRecords:
        """Cache a thread's records, and return all that are known under `token`.

        Those in `known` are kept only if its token is the same.
        """
        with self._lock:
            if known.token != token:
                held = self._threads.get(thread_id)
                known = held if held and held.token == token else ThreadRecords(token)
            for number, serialized in records:
                known.add(number, serialized)
            self._threads[thread_id] = known
            self._threads.move_to_end(thread_id)
            self._total += known.size + _OVERHEAD - self._sizes.get(thread_id, 0)
            self._sizes[thread_id] = known.size + _OVERHEAD
            while self._total > self._max_bytes and len(self._threads) > 1:
                self._total -= self._sizes.pop(self._threads.popitem(last=False)[0])
        return known
