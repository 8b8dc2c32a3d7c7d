"""Replaces a value by a path that may lead on into JSON held as text, as a call's arguments often are."""

import copy
import re
from typing import Any

from memoryui.lib import exact_json
from sessions.messages.blocks import parsed
from sessions.messages.parts import Path

_BETWEEN_VALUES = re.compile(r"[\s,:]*")


def replaced(value: Any, path: Path, new: Any) -> Any:
    """Return a copy with `new` at `path`. JSON that is held as text stays text, and keeps its spelling elsewhere."""
    if not path:
        was_json_text = isinstance(new, dict | list) and parsed(value) is not value
        return exact_json.dumps(new) if was_json_text else new
    if isinstance(value, str):
        return _replaced_in_text(value, path, new)
    changed = copy.copy(value)
    changed[path[0]] = replaced(value[path[0]], path[1:], new)
    return changed


def _replaced_in_text(text: str, path: Path, new: Any) -> str:
    start, end = _span(text, path[0])
    old = text[start:end]
    if len(path) > 1 and not old.startswith('"'):
        spelled = _replaced_in_text(old, path[1:], new)
    else:
        spelled = exact_json.dumps(replaced(exact_json.loads(old), path[1:], new))
    return text[:start] + spelled + text[end:]


def _span(text: str, step: str | int) -> tuple[int, int]:
    """Return where one member's value stands in the text of a JSON object or list. Of a repeated key, the last."""
    is_object = text.lstrip().startswith("{")
    spans: dict[str | int, tuple[int, int]] = {}
    position = _next_value(text, len(text) - len(text.lstrip()) + 1)
    while text[position] not in "]}":
        key: str | int = len(spans)
        if is_object:
            key, position = exact_json.loads_prefix(text, position)
        start = _next_value(text, position)
        _, end = exact_json.loads_prefix(text, start)
        spans[key] = (start, end)
        position = _next_value(text, end)
    return spans[step]


def _next_value(text: str, position: int) -> int:
    gap = _BETWEEN_VALUES.match(text, position)
    return gap.end() if gap else position
