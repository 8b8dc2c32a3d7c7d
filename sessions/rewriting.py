"""Changing the words inside a user's JSON while its shape stays: for replacing, masking and redacting."""

import re
from collections.abc import Callable, Iterator
from functools import reduce
from operator import or_
from typing import Any

from django.db.models import Q, TextField
from django.db.models.functions import Cast
from django.db.models.lookups import IContains

from memoryui.lib import exact_json
from sessions import messages

Span = tuple[int, int]

# What a message is read by. These stay, so that an event remains the same kind of message.
_LABELS = {
    "role": {"user", "assistant", "system", "tool", *messages.ROLES},
    "type": {"function", "message", "system", "tool", *messages.ROLES, *messages.BLOCK_TYPES},
    "status": {"active", "complete", "interrupted", *messages.FAILED},
}
_LINKS = ("tool_call_id", "tool_use_id", "call_id")
_STRUCTURE = {*_LABELS, *_LINKS, "id", "content", "text", "name", "function", "arguments", "input", "tool_calls"}
_JSON_TOKEN = re.compile(r'("(?:[^"\\]++|\\.)*+")(\s*:)?|-?[0-9][0-9.eE+-]*')
_LONG_NUMBER = re.compile(r"(?:[0-9][ -]?){8,}")
_SHORT_ESCAPES = {'"': '"', "\\": "\\", "/": "/", "\b": "b", "\f": "f"}


def rewrite(value: Any, change: Callable[[str], str], *, everywhere: bool = False) -> Any:
    """`value` itself if nothing changed. JSON that is held as text, as tool arguments are, stays valid JSON.

    With `everywhere`, ids, numbers and the user's own keys are offered to `change` too.
    """
    if isinstance(value, str):
        return _rewrite_text(value, change, everywhere)
    if isinstance(value, list):
        items = [rewrite(item, change, everywhere=everywhere) for item in value]
        return value if all(new is old for new, old in zip(items, value, strict=True)) else items
    if isinstance(value, dict):
        return _rewrite_object(value, change, everywhere)
    if everywhere and value is not None and not isinstance(value, bool):
        digits = exact_json.dumps(value)
        return value if (changed := change(digits)) == digits else changed
    return value


def _rewrite_text(value: str, change: Callable[[str], str], everywhere: bool) -> str:
    """JSON that is held as text changes token by token, and keeps its spacing."""

    def in_place(token: re.Match[str]) -> str:
        if token[2] and not everywhere:
            return token[0]
        old = exact_json.loads(token[1] or token[0])
        new = rewrite(old, change, everywhere=everywhere)
        return token[0] if new is old else exact_json.dumps(new) + (token[2] or "")

    is_json = messages.parsed(value) is not value
    text = _JSON_TOKEN.sub(in_place, value) if is_json else value
    if everywhere or not is_json:  # What must go may span a key and its value.
        text = change(text)
    return value if text == value else text


def _rewrite_object(value: dict[str, Any], change: Callable[[str], str], everywhere: bool) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, item in value.items():
        name = change(key) if everywhere and key not in _STRUCTURE else key
        while name != key and (name in result or name in value):  # Two keys must not become one.
            name += "*"
        is_label = isinstance(item, str) and item in _LABELS.get(key, ())
        is_link = not everywhere and (key in _LINKS or (key == "id" and not value.keys().isdisjoint(_LABELS)))
        result[name] = item if is_label or is_link else rewrite(item, change, everywhere=everywhere)
    return value if all(key in result and result[key] is item for key, item in value.items()) else result


def texts_in(value: Any, *, everywhere: bool = False) -> list[str]:
    """What `rewrite` would offer."""
    found: list[str] = []

    def note(text: str) -> str:
        found.append(text)
        return text

    rewrite(value, note, everywhere=everywhere)
    return found


def blanked(text: str, spans: list[Span], filler: str) -> str:
    """Spans may overlap."""
    pieces, position = [], 0
    for start, end in sorted(spans):
        if start >= position:
            pieces += [text[position:start], filler]
        position = max(position, end)
    return "".join([*pieces, text[position:]])


def _spellings(character: str) -> Iterator[str]:
    yield re.escape(character)
    if character in _SHORT_ESCAPES:
        yield r"\\{1,7}" + re.escape(_SHORT_ESCAPES[character])
    for form in sorted({character.lower(), character.upper()} if not character.isascii() else {character}):
        units = form.encode("utf-16-be", "surrogatepass").hex()
        yield "".join(r"\\{1,4}u" + units[start : start + 4] for start in range(0, len(units), 4))


def in_any_spelling(text: str) -> re.Pattern[str]:
    """Finds `text` in any case, with other spacing, and as JSON escapes it inside a prompt or broken arguments."""
    if _LONG_NUMBER.fullmatch(text.strip()):  # A card or phone number, however it is grouped.
        return re.compile("[ -]?".join(re.findall("[0-9]", text)))
    words = ["".join(f"(?:{'|'.join(_spellings(each))})" for each in word) for word in text.split()]
    return re.compile(r"(?:\s|\\{1,4}[nrt])+".join(words), re.IGNORECASE)


def may_hold(text: str, *columns: str) -> Q:
    """Narrows a scan by the longest plain word of `text`, which no escaping and no locale changes."""
    word = max(re.findall(r"[A-Za-z0-9]+", text), key=len, default="")
    word = word[0] if _LONG_NUMBER.fullmatch(text.strip()) else word
    return reduce(or_, (Q(IContains(Cast(column, TextField()), word)) for column in columns))


def excerpt(text: str, span: Span, room: int = 60) -> tuple[str, str, str]:
    """What stands before, in and after `span`."""
    start, end = span
    before, after = text[max(0, start - room) : start], text[end : end + room]
    return "…" * (start > room) + before, text[start:end][:200], after + "…" * (len(text) > end + room)
