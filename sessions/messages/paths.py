"""Reads and removes the values that parts' paths lead to."""

from collections.abc import Collection
from typing import Any

from sessions.messages.blocks import parsed
from sessions.messages.parts import Path


def value_at(value: Any, path: Path) -> Any:
    """Return the value that `path` leads to, or None if there is none."""
    for step in path:
        value = parsed(value)
        if isinstance(value, dict):
            value = value.get(step)
        elif isinstance(value, list) and isinstance(step, int) and step < len(value):
            value = value[step]
        else:
            return None
    return value


def without(value: Any, paths: Collection[Path]) -> Any:
    """Return a copy of `value` without the keys and list items that `paths` lead to."""
    if not paths or not isinstance(value, dict | list):
        return value
    items = value.items() if isinstance(value, dict) else enumerate(value)
    kept = {
        step: without(item, [path[1:] for path in paths if path[:1] == (step,)])
        for step, item in items
        if (step,) not in paths
    }
    return kept if isinstance(value, dict) else list(kept.values())
