"""Reads, replaces and removes the values at paths in a body. The body itself is never changed."""

from collections.abc import Iterable
from typing import Any

from sessions.messages.blocks import parsed
from sessions.messages.parts import Path


def value_at(value: Any, path: Path) -> Any:
    """Return what is at a path, or None if the path leads nowhere."""
    for step in path:
        value = parsed(value)
        if isinstance(value, dict):
            value = value.get(step)
        elif isinstance(value, list) and isinstance(step, int) and step < len(value):
            value = value[step]
        else:
            return None
    return value


def replaced(value: Any, path: Path, new: Any) -> Any:
    """Return a copy with `new` at a path."""
    if not path:
        return new
    copy = value.copy()
    copy[path[0]] = replaced(value_at(value, path[:1]), path[1:], new)
    return copy


def without(value: Any, paths: Iterable[Path]) -> Any:
    """Return a copy without the keys and list items at `paths`. The empty path is ignored."""
    below: dict[Any, list[Path]] = {}
    for path in filter(None, paths):
        below.setdefault(path[0], []).append(path[1:])
    if not below or not isinstance(value, dict | list):
        return value
    items = value.items() if isinstance(value, dict) else enumerate(value)
    kept = {step: without(item, below.get(step, ())) for step, item in items if () not in below.get(step, ())}
    return kept if isinstance(value, dict) else list(kept.values())
