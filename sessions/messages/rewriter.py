"""Changes the texts inside a user's JSON and keeps its shape, for replacing, masking and redacting."""

import re
from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import Any

from django.db.models import Q, TextField
from django.db.models.functions import Cast
from django.db.models.lookups import Regex

from memoryui.lib import exact_json
from sessions.messages import structure
from sessions.messages.blocks import parsed
from sessions.redaction.spellings import prefilter

Span = tuple[int, int]

# What marks a block even inside a tool's arguments or result. A `state` or a `format` there is the user's own.
_BLOCK_LABELS = {"role", "type", "status", "block_type", *structure.MEDIA_TYPE_KEYS}
TOKEN_COUNTS = ("usage_metadata", "token_usage")  # A framework adds up the numbers under these keys.
JSON_TOKEN = re.compile(r'("(?:[^"\\]++|\\.)*+")(\s*:)?|-?[0-9][0-9.eE+-]*')


class NumberText(str):
    """The digits of a number that is stored as a number, as `rewrite` offers them."""


class JsonText(str):
    """JSON that is held as text, as `rewrite` offers it whole after it has offered each of its tokens."""


def rewrite(value: Any, change: Callable[[str], str], *, everywhere: bool = False) -> Any:
    """Return `value` with each text passed through `change`, or `value` itself if nothing changed.

    JSON that is held as text, as tool arguments are, stays valid JSON. With `everywhere`, ids, numbers and the user's
    own keys are passed to `change` too, and signed reasoning in which something changes is removed.
    """
    if isinstance(value, str):
        return _rewrite_text(value, change, everywhere)
    if isinstance(value, list):
        items = [rewrite(item, change, everywhere=everywhere) for item in value]
        return value if all(new is old for new, old in zip(items, value, strict=True)) else items
    if isinstance(value, dict):
        return _rewrite_object(value, change, everywhere)
    if everywhere and value is not None and not isinstance(value, bool):
        digits = NumberText(exact_json.dumps(value))
        return value if (changed := change(digits)) == digits else changed
    return value


def _rewrite_text(value: str, change: Callable[[str], str], everywhere: bool) -> str:
    """Rewrite one string. JSON that is held as text changes token by token, and keeps its spacing."""

    def rewrite_token(token: re.Match[str]) -> str:
        if token[2] and not everywhere:
            return token[0]
        old = exact_json.loads(token[1] or token[0])
        new = rewrite(old, change, everywhere=everywhere)
        return token[0] if new is old else exact_json.dumps(new) + (token[2] or "")

    is_json = parsed(value) is not value
    text = JSON_TOKEN.sub(rewrite_token, value) if is_json else value
    if not is_json:
        text = change(text)
    elif everywhere:  # What must go may span a key and its value.
        text = str(change(JsonText(text)))
    return value if text == value else text


def _rewrite_object(value: dict[str, Any], change: Callable[[str], str], everywhere: bool) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key in value:
        name = change(key) if everywhere and key not in structure.KEYS else key
        while name != key and (name in result or name in value):  # Two keys must not become one.
            name += "*"
        result[name] = _rewrite_field(value, key, change, everywhere)
    if all(key in result and result[key] is item for key, item in value.items()):
        return value
    return _unsigned(result) if everywhere and structure.is_signed_reasoning(value) else result


def is_structural(holder: dict[str, Any], key: str) -> bool:
    """Return whether a value inside a tool's arguments or result is a block's label, or an id that links blocks."""
    return (key in _BLOCK_LABELS and structure.is_label(holder, key)) or _is_link(holder, key)


def _is_link(holder: dict[str, Any], key: str) -> bool:
    return key in structure.LINKS or (key == "id" and not holder.keys().isdisjoint(_BLOCK_LABELS))


def _rewrite_field(holder: dict[str, Any], key: str, change: Callable[[str], str], everywhere: bool) -> Any:
    """Return the new value for one key. What a message is read by stays, so that it remains the same kind."""
    item = holder[key]
    is_label = (everywhere or key in _BLOCK_LABELS) and structure.is_label(holder, key)
    is_link = _is_link(holder, key)
    is_position = key == "sequence" and type(item) is int and "timestamp" in holder  # Dynamiq sorts by the two.
    if is_label or is_position or (is_link and not everywhere):
        return item
    if everywhere and (is_link or key == "id") and isinstance(item, str):
        return _rewrite_id(item, change)
    changed = rewrite(item, _except_numbers(change) if key in TOKEN_COUNTS else change, everywhere=everywhere)
    if everywhere and changed is not item and key in structure.BLOCK_LISTS and isinstance(item, list):
        pairs = zip(changed, item, strict=True)
        return [new for new, old in pairs if new is old or not structure.is_signed_reasoning(old)]
    return changed


def _rewrite_id(value: str, change: Callable[[str], str]) -> str:
    """Rewrite an id, which may hold what must go. A word in its provider's prefix, as in "call_1", is no such thing."""
    prefix = structure.ID_PREFIX.match(value)
    if prefix is None or change(prefix[0]) == prefix[0]:
        return _rewrite_text(value, change, everywhere=True)
    changed = prefix[0] + change(value[prefix.end() :])
    return value if changed == value else changed


def _unsigned(reasoning: dict[str, Any]) -> dict[str, Any]:
    """Return what is left of changed, signed reasoning that is a whole body, and so has no list to be removed from."""
    if reasoning.get("type") == "reasoning":
        return {"type": "reasoning", "summary": []}
    return structure.without_signatures(reasoning)


def _except_numbers(change: Callable[[str], str]) -> Callable[[str], str]:
    return lambda text: text if isinstance(text, NumberText) else change(text)


def texts_in(value: Any, *, everywhere: bool = False) -> list[str]:
    """Return the texts that `rewrite` would pass to `change`."""
    found: list[str] = []

    def note(text: str) -> str:
        found.append(text)
        return text

    rewrite(value, note, everywhere=everywhere)
    return found


def blanked(text: str, spans: list[Span], filler: str) -> str:
    """Return `text` with `filler` in place of each span. Spans may overlap."""
    parts = []
    position = 0
    for start, end in sorted(spans):
        if start >= position:
            parts += [text[position:start], filler]
        position = max(position, end)
    return "".join([*parts, text[position:]])


def may_hold(text: str, *columns: str) -> Q:
    """Return a condition for the rows whose `columns` may hold `text`, in any spelling. It misses none that does."""
    pattern = prefilter.pattern_for(text)
    return reduce(or_, (Q(Regex(Cast(column, TextField()), pattern)) for column in columns))


def excerpt(text: str, span: Span, room: int = 60) -> tuple[str, str, str]:
    """Return the text before, in and after `span`, with an ellipsis where more than `room` characters were cut off."""
    start, end = span
    before = text[max(0, start - room) : start]
    after = text[end : end + room]
    if start > room:
        before = "…" + before
    if len(text) > end + room:
        after += "…"
    return before, text[start:end][:200], after
