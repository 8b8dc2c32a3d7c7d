"""Message lists as records that the server holds once. What a thread's records are is remembered here, so that a turn
neither sends, fetches nor decodes its history again."""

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

Piece = tuple[str, bytes]
_IMMUTABLE = (str, int, float, bool, bytes, type(None))
_DEEPEST = 5
_set = object.__setattr__
_OVERHEAD = 1500  # What a decoded message takes beside its text.


def _copied(value: Any) -> Any:
    kind = type(value)
    if kind is dict:
        return {key: each if type(each) in _IMMUTABLE else _copied(each) for key, each in value.items()}
    return [_copied(each) for each in value] if kind is list else value if kind in _IMMUTABLE else copy.deepcopy(value)


class _Kept:
    """A node may change a message in place, so ours is never handed out."""

    def __init__(self, message: BaseMessage) -> None:
        self.message = message
        self.kind = type(message)
        self.fields = message.__dict__
        self.copiers = [
            (name, type(value).copy if type(value) in (dict, list) and not value else _copied)
            for name, value in self.fields.items()
            if type(value) not in _IMMUTABLE
        ]

    def clone(self) -> BaseMessage:
        message = self.message
        clone = object.__new__(self.kind)
        fields = self.fields.copy()
        for name, copier in self.copiers:
            fields[name] = copier(fields[name])
        extra = message.__pydantic_extra__
        private = message.__pydantic_private__
        _set(clone, "__dict__", fields)
        _set(clone, "__pydantic_fields_set__", message.__pydantic_fields_set__.copy())
        _set(clone, "__pydantic_extra__", {} if extra == {} else _copied(extra))
        _set(clone, "__pydantic_private__", None if private is None else _copied(private))
        return clone


def _same(one: BaseMessage, other: BaseMessage) -> bool:
    try:
        alike = type(one) is type(other) and one.__dict__ == other.__dict__
        return alike and one.__pydantic_extra__ == other.__pydantic_extra__
    except (ValueError, RuntimeError):  # An array or a tensor in an artifact has no plain answer.
        return False


def as_ranges(numbers: Iterable[Any]) -> list[Any]:
    """Each run of numbers as its start and its stop. What is no number stays."""
    ranges: list[Any] = []
    for number in numbers:
        if not isinstance(number, int):
            ranges.append(number)
        elif ranges and isinstance(ranges[-1], list) and ranges[-1][1] == number:
            ranges[-1][1] += 1
        else:
            ranges.append([number, number + 1])
    return ranges


class Known:
    """A thread's records under one token. Entries are only ever added, so threads can share it without a lock."""

    def __init__(self, token: str | None = None) -> None:
        self.token = token
        self.size = 0
        self._pieces: dict[int, Piece] = {}
        self._numbers: dict[Piece, list[int]] = {}
        self._messages: dict[int, _Kept] = {}
        self._by_id: dict[str | None, int] = {}

    def learn(self, number: int, piece: Piece) -> None:
        if number not in self._pieces:
            self._pieces[number] = piece
            self._numbers.setdefault(piece, []).append(number)
            self.size += 2 * len(piece[1]) + _OVERHEAD

    def ranges(self) -> list[Any]:
        return as_ranges(sorted(self._pieces.copy()))

    def item(self, number: int, serde: SerializerProtocol) -> Any:
        if (kept := self._messages.get(number)) is None:
            if not isinstance(message := serde.loads_typed(self._pieces[number]), BaseMessage):
                return message
            kept = self._messages[number] = _Kept(message)
            self._by_id[message.id] = number
        return kept.clone()

    def number_or_piece(self, item: Any, serde: SerializerProtocol, used: set[int]) -> int | Piece:
        if isinstance(item, BaseMessage):
            number = self._by_id.get(item.id)
            if number is not None and number not in used and _same(item, self._messages[number].message):
                return number
        piece = serde.dumps_typed(item)
        return next((number for number in self._numbers.get(piece, ()) if number not in used), piece)

    def decoded(self, value: dict[str, Any], serde: SerializerProtocol) -> Any:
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


def _is_messages(value: Any) -> bool:
    return type(value) is list and bool(value) and _is_message(value[0])


def _on_wire(piece: Piece) -> dict[str, Any]:
    return {"type": piece[0], "data": b64encode(piece[1]).decode()}


class Encoder:
    """The values of one request. `sent` are the items that it spells out, in the order of the server's receipt."""

    def __init__(self, known: Known, serde: SerializerProtocol) -> None:
        self.known = known
        self.serde = serde
        self.sent: list[Piece] = []

    def value(self, value: Any) -> dict[str, Any]:
        if isinstance(value, _DeltaSnapshot) and _is_messages(value.value):
            return {"type": "snapshot", "lists": {"": self._list(value.value)}}
        if _is_messages(value):
            return {"type": "list", "lists": {"": self._list(value)}}
        lists: dict[str, list[Any]] = {}
        return {**_on_wire(self.serde.dumps_typed(self._without_lists(value, [], lists))), "lists": lists}

    def _without_lists(self, value: Any, path: list[Any], lists: dict[str, list[Any]]) -> Any:
        """A subgraph's input holds the whole conversation, and so does the `Send` of each tool call."""
        if _is_messages(value):
            lists[json.dumps(path)] = self._list(value)
            return None
        if len(path) >= _DEEPEST:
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
            found = self.known.number_or_piece(item, self.serde, used)
            if isinstance(found, int):
                used.add(found)
            else:
                self.sent.append(found)
            entries.append(found if isinstance(found, int) else _on_wire(found))
        return as_ranges(entries)


class Cache:
    """The threads used last, up to a number of bytes."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._lock = threading.Lock()
        self._threads: OrderedDict[str, Known] = OrderedDict()
        self._sizes: dict[str, int] = {}
        self._total = 0

    def __deepcopy__(self, memo: Any) -> "Cache":
        return self

    def of(self, thread_id: str) -> Known:
        with self._lock:
            return self._threads.get(thread_id) or Known()

    def drop(self, thread_id: str) -> None:
        with self._lock:
            self._threads.pop(thread_id, None)
            self._total -= self._sizes.pop(thread_id, 0)

    def keep(self, thread_id: str, known: Known, token: str, records: Iterable[tuple[int, Piece]]) -> Known:
        """What is known under `token`: `known` with these records, or they alone if its token is another."""
        with self._lock:
            if known.token != token:
                held = self._threads.get(thread_id)
                known = held if held and held.token == token else Known(token)
            for number, piece in records:
                known.learn(number, piece)
            self._threads[thread_id] = known
            self._threads.move_to_end(thread_id)
            self._total += known.size + _OVERHEAD - self._sizes.get(thread_id, 0)
            self._sizes[thread_id] = known.size + _OVERHEAD
            while self._total > self._most and len(self._threads) > 1:
                self._total -= self._sizes.pop(self._threads.popitem(last=False)[0])
        return known
