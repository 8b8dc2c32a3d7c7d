"""Describes an agent's tools to the model from the calls that it made, because their definitions are not stored."""

import re
from collections.abc import Iterable
from typing import Any

from memoryui.lib.coerce import Json, dict_or_empty
from sessions.messages.blocks import parsed
from sessions.messages.parts import ToolCall

_NAME = re.compile(r"[A-Za-z0-9_-]{1,64}")
_MAX_TOOLS = 64
_MAX_DEPTH = 4


def definitions(calls: Iterable[ToolCall]) -> list[Json]:
    """Return a function tool for each name that was called, with its arguments' names and types but no values."""
    arguments: dict[str, Json] = {}
    for call in calls:
        if _NAME.fullmatch(call.name) and not call.is_hosted and not call.is_custom:
            known = arguments.setdefault(call.name, {})
            for name, value in dict_or_empty(parsed(call.arguments)).items():
                if known.get(name) is None:
                    known[name] = value
    names = sorted(list(arguments)[:_MAX_TOOLS])
    return [{"type": "function", "function": {"name": name, "parameters": _schema(arguments[name])}} for name in names]


def _schema(value: Any, depth: int = 0) -> Json:
    """Return a JSON Schema for the type of a value."""
    if isinstance(value, dict):
        inner = value if depth < _MAX_DEPTH else {}
        return {"type": "object", "properties": {name: _schema(each, depth + 1) for name, each in inner.items()}}
    if isinstance(value, list):
        first = value[0] if value and depth < _MAX_DEPTH else ""
        return {"type": "array", "items": _schema(first, depth + 1)}
    if isinstance(value, bool):
        return {"type": "boolean"}
    return {"type": "string" if value is None or isinstance(value, str) else "number"}
