"""Walks the values in a text or a tool's JSON, each with its key, and leaves ids, labels and files alone."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from memoryui.lib import exact_json
from sessions.messages import rewriter, structure
from sessions.messages.blocks import parsed
from sessions.messages.contents import media_in
from sessions.messages.nested_json import replaced
from workbench.encoded import is_encoded

_LITERAL = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?|true|false")
_CODE = re.compile(r"[\w/-]*[0-9][\w/-]*")
_MAX_IN_PLACE = 200  # Each change inside JSON text reads that text again. With more, it is written anew.

Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Value:
    """A text, or a JSON string, number or boolean as text."""

    text: str
    key: str = ""  # The nearest key above it.


def rewrite(data: Any, change: Callable[[Value], str], key: str = "") -> Any:
    """Return `data` with each value passed through `change`, or `data` itself if nothing changed.

    JSON that is held as text keeps its spacing. A number stays a number, unless it becomes a code such as "A-17".
    """
    if isinstance(data, dict | list):
        return _rewrite_members(data, change, key)
    if data is None or (isinstance(data, str) and is_encoded(data)):
        return data
    if not isinstance(data, str):
        old = exact_json.dumps(data)
        new = change(Value(old, key))
        if new == old:
            return data
        if _LITERAL.fullmatch(new):
            return exact_json.loads(new)
        return new if _CODE.fullmatch(new) else data
    inner = parsed(data)
    if inner is not data:
        return _respelled(data, inner, rewrite(inner, change, key))
    new = change(Value(data, key))
    return data if new == data else new


def _rewrite_members(data: Any, change: Callable[[Value], str], key: str) -> Any:
    if isinstance(data, list):
        items = [rewrite(item, change, key) for item in data]
        if all(new is old for new, old in zip(items, data, strict=True)):
            return data
        return [new for new, old in zip(items, data, strict=True) if new is old or new != ""]
    if any(not file.path for file in media_in(data)):
        return data
    fields = {name: item if _is_kept(data, name) else rewrite(item, change, name) for name, item in data.items()}
    return data if all(fields[name] is data[name] for name in data) else fields


def _is_kept(holder: dict[str, Any], key: str) -> bool:
    is_signature = key in structure.SIGNATURES and " " not in str(holder[key])
    return is_signature or rewriter.is_structural(holder, key)


def _respelled(text: str, old: Any, new: Any) -> str:
    """Return the JSON text of `old`, changed to say `new`."""
    differences = _differences(old, new, ())
    if len(differences) > _MAX_IN_PLACE:
        return exact_json.dumps(new)
    for path, value in differences:
        text = replaced(text, path, value)
    return text


def _differences(old: Any, new: Any, path: Path) -> list[tuple[Path, Any]]:
    if new is old:
        return []
    if not isinstance(old, dict | list) or len(old) != len(new):
        return [(path, new)]
    steps = old if isinstance(old, dict) else range(len(old))
    return [found for step in steps for found in _differences(old[step], new[step], (*path, step))]


def values_in(data: Any) -> list[Value]:
    """Return the values that `rewrite` would pass to `change`."""
    found: list[Value] = []

    def note(value: Value) -> str:
        found.append(value)
        return value.text

    rewrite(data, note)
    return found
