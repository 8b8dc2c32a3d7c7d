"""Walks through a record to find the lists that hold messages, wherever they are nested."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from connectors.imports.files.general import fields
from connectors.imports.files.general.entries import Entry, read_entry
from connectors.imports.files.tables import dialogue
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in
from memoryui.lib.text import clean

TOP = "."  # The path of the file's own records.
_ANY_KEY = "*"
_MAX_DEPTH = 16
_MAX_KEY = 60
_PIECES = ("content", "parts", "blocks", "fragments", "segments", "versions")  # Of one message.
_CHILDREN = ("children", "replies")
_OPENING = re.compile(r"\s*(human|user|customer|system):", re.IGNORECASE)
_LOOKS_LIKE_ID = re.compile(r"\d{3}|^\d+$|[\s@]|[_-]\d+$|^(?=.*\d.*[a-z].*\d)[\w-]{8,}$", re.IGNORECASE)
# Lists under these keys are other versions of one conversation, or its parts.
_FIXED_KEYS = re.compile(r"chosen|rejected|input|output|request|response|prompt|completion|internal|visible", re.I)


@dataclass(frozen=True)
class Found:
    """A list of messages, or one record that is a message."""

    path: str  # The keys that lead to it, with "*" for a key that is an id.
    entries: list[Entry]
    others: Sequence[Any] = ()  # Its items that are no messages.
    holders: tuple[Json, ...] = ()  # The objects around it, the nearest first.
    key: str | None = None  # The nearest key that "*" stands for.
    is_row: bool = False
    on_branches: int = 0  # Messages that are nested in it and not on its last branch.


def find_lists(record: Any, table: str = "") -> Iterator[Found]:
    """Yield the record if it is a message, and then each list of messages in it. `table` starts their paths."""
    entry = read_entry(record, in_chat=fields.is_chat_word(table))
    if entry:
        yield Found(table or TOP, [entry], is_row=True)
    if not entry or isinstance(record, dict):
        yield from _walk(record, (table,) if table else (), (), None, 0)


def _walk(value: Any, path: tuple[str, ...], holders: tuple[Json, ...], key: str | None, depth: int) -> Iterator[Found]:
    value = fields.unpacked(value)
    if isinstance(value, str) and (said := _transcript(value)):
        yield Found(".".join(path) or TOP, said, (), holders, key)
    if _children(value) and read_entry(value):
        value = [value]
    if depth > _MAX_DEPTH or not isinstance(value, dict | list):
        return
    is_map = isinstance(value, dict) and _is_keyed_by_ids(value)
    if isinstance(value, list) or is_map:
        items = value if isinstance(value, list) else [each for each in value.values() if isinstance(each, dict)]
        in_chat = fields.is_chat_word(next((each for each in reversed(path) if each != _ANY_KEY), ""))
        read = [read_entry(item, in_chat=in_chat) for item in items]
        entries = [entry for entry in read if entry]
        others = [item for item, entry in zip(items, read, strict=True) if entry is None]
        if len(entries) == len(items) > 0 and _children(items[-1]):
            branch = _last_branch(items)
            yield Found(".".join(path) or TOP, branch, (), holders, key, on_branches=_count_nested(items) - len(branch))
            return
        if entries:
            yield Found(".".join(path) or TOP, entries, others, holders, key)
    if isinstance(value, list):
        for item in value:
            if not (isinstance(item, list) and read_entry(item)):
                yield from _walk(item, path, holders, key, depth + 1)
        return
    for name, item in value.items():
        if name in _PIECES and isinstance(item, list) and (entry := read_entry(value)) and not entry.is_exchange:
            continue
        if is_map or _looks_like_id(name):
            yield from _walk(item, (*path, _ANY_KEY), holders, name, depth + 1)
        else:
            yield from _walk(item, (*path, clean(name[:_MAX_KEY])), (value, *holders), key, depth + 1)


def _transcript(text: str) -> list[Entry]:
    """Return the turns of a text such as "Human: ... Assistant: ...", or none if it is another text."""
    if not _OPENING.match(text):
        return []
    turns = re.split(r"(?im)^[ \t]*(human|user|customer|system|assistant|ai|bot|agent):", text)
    pairs = zip(turns[1::2], turns[2::2], strict=True)
    said = [Entry([{"role": dialogue.role_named(who), "content": words.strip()}]) for who, words in pairs]
    return said if len(said) > 1 else []


def _children(item: Any) -> list[Json]:
    held = (child for key in _CHILDREN for child in dicts_in(dict_or_empty(item).get(key)))
    return [child for child in held if fields.stated_role(child)]


def _last_branch(items: list[Any]) -> list[Entry]:
    """Follow a tree in which each message holds its `children`, taking the last at every step."""
    branch = []
    while items:
        last = {key: value for key, value in items[-1].items() if key not in _CHILDREN}
        if entry := read_entry(last, in_chat=True):
            branch.append(entry)
        items = _children(items[-1])
    return branch


def _count_nested(items: list[Any]) -> int:
    count = 0
    while items:
        count += len(items)
        items = [child for item in items for child in _children(item)]
    return count


def _looks_like_id(key: str) -> bool:
    return bool(_LOOKS_LIKE_ID.search(key[:_MAX_KEY]))


def _is_keyed_by_ids(value: Json) -> bool:
    """Return whether an object's keys are ids or people's names, and not the names of fields."""
    ids = [key for key in value if _looks_like_id(key)]
    if value and len(ids) == len(value):
        return True
    if len(value) < 2 or (not ids and any(map(_is_field_name, value))):
        return False
    if all(isinstance(item, list) for item in value.values()):
        samples = [dicts_in(item[:1])[0] for item in value.values() if dicts_in(item[:1])]
    else:
        samples = [dict_or_empty(item) for item in value.values()]
    shared = set.intersection(*map(set, samples)) if samples else set()
    return bool(shared) and len(shared) * 2 >= min(map(len, samples))


def _is_field_name(key: str) -> bool:
    is_numbered = any(character.isdigit() for character in key)
    return not is_numbered and (fields.is_chat_word(key) or bool(_FIXED_KEYS.search(key)))
