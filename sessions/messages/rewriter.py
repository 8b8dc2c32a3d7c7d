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
from sessions.messages import parser
from sessions.messages.blocks import FAILED, parsed
from sessions.redaction.spellings import prefilter

Span = tuple[int, int]

_BLOCK_TYPES = (
    "text",
    "input_text",
    "output_text",
    "refusal",
    "thinking",
    "reasoning",
    "redacted_thinking",
    "tool_use",
    "server_tool_use",
    "tool_call",
    "function_call",
    "tool_result",
    "function_call_output",
    "image",
    "image_url",
    "input_image",
    "audio",
    "input_audio",
    "file",
    "input_file",
    "document",
)

# What a message is read by. These stay, so that an event remains the same kind of message.
_LABELS = {
    "role": {"user", "assistant", "system", "tool", *parser.ROLES},
    "type": {"function", "message", "system", "tool", *parser.ROLES, *_BLOCK_TYPES},
    "status": {"active", "complete", "interrupted", *FAILED},
}
_LINKS = ("tool_call_id", "tool_use_id", "call_id")
_CALLS = ("function", "arguments", "args", "input", "tool_calls")
STRUCTURE = {*_LABELS, *_LINKS, *_CALLS, "id", "content", "text", "name"}
TOKEN_COUNTS = ("usage_metadata", "token_usage")  # A framework adds up the numbers under these keys.
JSON_TOKEN = re.compile(r'("(?:[^"\\]++|\\.)*+")(\s*:)?|-?[0-9][0-9.eE+-]*')


class NumberText(str):
    """The digits of a number that is stored as a number, as `rewrite` offers them."""


class JsonText(str):
    """JSON that is held as text, as `rewrite` offers it whole after it has offered each of its tokens."""


def rewrite(value: Any, change: Callable[[str], str], *, everywhere: bool = False) -> Any:
    """Return `value` with each text passed through `change`, or `value` itself if nothing changed.

    JSON that is held as text, as tool arguments are, stays valid JSON. With `everywhere`, ids, numbers and the user's
    own keys are passed to `change` too.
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
    for key, item in value.items():
        name = change(key) if everywhere and key not in STRUCTURE else key
        while name != key and (name in result or name in value):  # Two keys must not become one.
            name += "*"
        is_label = isinstance(item, str) and item in _LABELS.get(key, ())
        is_link = not everywhere and (key in _LINKS or (key == "id" and not value.keys().isdisjoint(_LABELS)))
        is_position = key == "sequence" and type(item) is int and "timestamp" in value  # Dynamiq sorts by the two.
        if is_label or is_link or is_position:
            result[name] = item
        else:
            result[name] = rewrite(
                item, _except_numbers(change) if key in TOKEN_COUNTS else change, everywhere=everywhere
            )
    return value if all(key in result and result[key] is item for key, item in value.items()) else result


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
