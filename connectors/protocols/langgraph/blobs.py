"""Reads and rewrites what LangGraph's serialiser wrote, as plain data.

A module or class that a blob names is only ever a label: nothing is imported or run. A "tree" here is a decoded value
in which msgpack's extension types ("exts") are still packed.
"""

import json
import math
from collections.abc import Callable, Iterator
from itertools import chain, pairwise
from typing import Any, NamedTuple

import msgpack
from msgpack import ExtType

from sessions.messages import structure
from sessions.messages.rewriter import TOKEN_COUNTS
from sessions.redaction.spellings.encoded import as_text

MSGPACK = "msgpack"
JSON = "json"
PYDANTIC = 5
ARRAY = 6
SNAPSHOT = 7
TRANSCRIPT = 8
_BYTES = ("bytes", "bytearray")
_MAX_DEPTH = 200
_EXT_DEPTH = 8  # Opening an ext copies its bytes, so it counts as several levels.


class SerializedValue(NamedTuple):
    """A value as LangGraph's serialiser returns it: the name of its encoding, and its bytes."""

    type: str
    data: bytes


class Unreadable(Exception):
    """A value is pickled, encrypted, damaged or nested too deeply."""


def _unpack(data: bytes) -> Any:
    """Decode msgpack, leaving extension types packed."""
    try:
        return msgpack.unpackb(data, strict_map_key=False, use_list=False, unicode_errors="replace")
    except (ValueError, TypeError, msgpack.UnpackException):
        raise Unreadable from None


def tree_of(serialized: SerializedValue) -> Any:
    """Decode a serialised value, or raise Unreadable."""
    if serialized.type == MSGPACK:
        return _unpack(serialized.data)
    if serialized.type in _BYTES:
        return serialized.data
    if serialized.type in ("null", "empty"):
        return None
    if serialized.type != JSON:
        raise Unreadable
    try:
        return json.loads(serialized.data)
    except (ValueError, RecursionError):
        raise Unreadable from None


def pack(tree: Any) -> SerializedValue:
    """Serialise a tree as LangGraph would."""
    return SerializedValue("null", b"") if tree is None else SerializedValue(MSGPACK, msgpack.packb(tree))


def is_list(tree: Any) -> bool:
    """Return whether a tree is a list. An ExtType is a tuple too, but is no list."""
    return isinstance(tree, list | tuple) and not isinstance(tree, ExtType)


def unpack_ext(ext: ExtType) -> Any:
    """Decode the content of an extension type."""
    return _unpack(ext.data)


def class_and_arguments(tree: Any) -> tuple[str, Any]:
    """Return the class name and the arguments of a serialised object, or "" and the tree for anything else."""
    if (
        isinstance(tree, ExtType)
        and tree.code <= PYDANTIC
        and is_list(content := unpack_ext(tree))
        and len(content) >= 3
    ):
        return str(content[1]), content[2]
    if isinstance(tree, dict) and tree.get("type") == "constructor" and "lc" in tree and is_list(tree.get("id")):
        return str((tree["id"] or [""])[-1]), tree.get("kwargs", tree.get("args"))
    return "", tree


def with_arguments(ext: ExtType, arguments: Any) -> ExtType:
    """Return a serialised object with its arguments replaced."""
    module, name, _, *rest = unpack_ext(ext)
    return ExtType(ext.code, msgpack.packb([module, name, arguments, *rest]))


def to_plain(tree: Any, depth: int = 0) -> Any:
    """Convert a tree to JSON data for display. Secrets are masked."""
    if depth > _MAX_DEPTH:
        raise Unreadable
    if tree is None or isinstance(tree, str | int) or (isinstance(tree, float) and math.isfinite(tree)):
        return tree
    name, content = class_and_arguments(tree)
    if name:
        return "(secret)" if name.startswith("Secret") else to_plain(content, depth + _EXT_DEPTH)
    if isinstance(tree, ExtType):
        if tree.code == SNAPSHOT:
            return to_plain(unpack_ext(tree), depth + _EXT_DEPTH)
        if tree.code == ARRAY and is_list(content := unpack_ext(tree)):
            return f"(array {to_plain(content[:2], depth + _EXT_DEPTH)})"
        return "(transcript)" if tree.code == TRANSCRIPT else "(unreadable)"
    if isinstance(tree, dict):
        return {str(to_plain(key, depth + 1)): to_plain(value, depth + 1) for key, value in tree.items()}
    if is_list(tree):
        return [to_plain(item, depth + 1) for item in tree]
    return f"({len(tree):,} bytes)" if isinstance(tree, bytes) else str(tree)


def items_of(serialized: SerializedValue) -> list[SerializedValue] | None:
    """Split a serialised list into its items, each with its original bytes. None if it is no readable list."""
    try:
        if serialized.type == JSON and is_list(tree := tree_of(serialized)):
            return [SerializedValue(JSON, json.dumps(item).encode()) for item in tree]
        if serialized.type != MSGPACK:
            return None
        reader = msgpack.Unpacker(max_buffer_size=len(serialized.data) + 1)
        reader.feed(serialized.data)
        count = reader.read_array_header()
        ends = [reader.tell()]
        for _ in range(count):
            reader.skip()
            ends.append(reader.tell())
    except (Unreadable, ValueError, msgpack.UnpackException):
        return None
    return [SerializedValue(MSGPACK, serialized.data[start:end]) for start, end in pairwise(ends)]


def rewritten(serialized: SerializedValue, scrub: Callable[[Any], Any]) -> SerializedValue:
    """Return a value with its texts and numbers passed through `scrub`, and its class and field names kept.

    Returns `serialized` itself if nothing changed, or if it cannot be read.
    """
    try:
        tree = tree_of(serialized)
        changed = _rewritten(tree, scrub, 0)
    except Unreadable:
        return serialized
    if changed is tree:
        return serialized
    if serialized.type in _BYTES:
        return SerializedValue(serialized.type, changed)
    return SerializedValue(JSON, json.dumps(changed).encode()) if serialized.type == JSON else pack(changed)


def _rewritten(tree: Any, scrub: Callable[[Any], Any], depth: int, *, is_fields: bool = False) -> Any:
    """Scrub a tree, and return the same object if nothing changed. With `is_fields`, a dict's keys are kept."""
    if depth > _MAX_DEPTH:
        raise Unreadable
    if isinstance(tree, ExtType):
        name, content = ("", unpack_ext(tree)) if tree.code == SNAPSHOT else class_and_arguments(tree)
        if content is tree:
            return tree
        new = _rewritten(content, scrub, depth + _EXT_DEPTH, is_fields=bool(name))
        if new is content:
            return tree
        return with_arguments(tree, new) if name else ExtType(SNAPSHOT, msgpack.packb(new))
    if is_list(tree):
        items = [_rewritten(item, scrub, depth + 1) for item in tree]
        return tree if all(new is old for new, old in zip(items, tree, strict=True)) else tuple(items)
    if isinstance(tree, dict):
        return _rewritten_dict(tree, scrub, depth, is_fields=is_fields)
    if isinstance(tree, bytes):
        text = as_text(tree)
        if text is None:
            return tree
        changed = scrub(text)
        return tree if changed == text else changed.encode()
    return scrub(tree) if isinstance(tree, str) or _is_number(tree) else tree


def _is_number(tree: Any) -> bool:
    return type(tree) is int or (type(tree) is float and math.isfinite(tree))


def _rewritten_dict(tree: dict[Any, Any], scrub: Callable[[Any], Any], depth: int, *, is_fields: bool) -> Any:
    def sparing_numbers(value: Any) -> Any:
        return value if _is_number(value) else scrub(value)

    class_name, _ = class_and_arguments(tree)
    result = {}
    for key, value in tree.items():
        if class_name and key not in ("kwargs", "args"):  # As JSON, an object names its class in the other keys.
            name = key
        elif isinstance(key, str) and isinstance(value, str):  # Together, because a role or a type must stay.
            [(name, value)] = scrub({key: value}).items()
        else:
            name = key if class_name or key in structure.KEYS else _rewritten(key, scrub, depth + 1)
            inner = sparing_numbers if key in TOKEN_COUNTS else scrub
            value = _rewritten(value, inner, depth + 1, is_fields=bool(class_name))
            if key in structure.BLOCK_LISTS and value is not tree[key] and is_list(value):
                value = _without_changed_reasoning(value, tree[key])
        if is_fields:
            name = key
        while name != key and (name in result or name in tree):  # Two keys must not become one.
            name = f"{name}*"
        result[name] = value
    return tree if all(key in result and result[key] is value for key, value in tree.items()) else result


def _without_changed_reasoning(blocks: Any, before: Any) -> tuple[Any, ...]:
    """Drop the signed reasoning that scrubbing has changed, as a redaction does in the message's event."""
    pairs = zip(blocks, before, strict=True)
    return tuple(new for new, old in pairs if new is old or not structure.is_signed_reasoning(to_plain(old)))


def leaves(tree: Any, depth: int = 0) -> Iterator[Any]:
    """Yield every key, text and number, the names of fields included. What is binary comes as bytes."""
    if depth > _MAX_DEPTH:
        raise Unreadable
    if isinstance(tree, ExtType):
        content = unpack_ext(tree) if tree.code == SNAPSHOT else class_and_arguments(tree)[1]
        if content is not tree:
            yield from leaves(content, depth + _EXT_DEPTH)
        elif tree.code != TRANSCRIPT:
            yield tree.data
    elif isinstance(tree, dict) or is_list(tree):
        for item in chain.from_iterable(tree.items()) if isinstance(tree, dict) else tree:
            yield from leaves(item, depth + 1)
    elif isinstance(tree, bytes):
        text = as_text(tree)
        yield tree if text is None else text
    elif isinstance(tree, str) or _is_number(tree):
        yield tree
