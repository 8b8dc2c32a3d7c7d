"""Shortens large bodies for display. A shortened body keeps its shape, so it reads as the same kind of message."""

import re
from itertools import islice
from typing import Any

MAX_CHARACTERS = 4_000
_MAX_ITEMS = 100
_BUDGET = 16_000
_SHORT = 255  # Roles, names and ids survive even when the budget is spent.
_BASE64 = re.compile(r"(?:data:[\w.+/-]{1,80};base64,[A-Za-z0-9+/=]{64,}|[A-Za-z0-9+/]{512,}={0,2})")


def without_base64(text: str) -> str:
    """Return `text` with a short placeholder in place of base64 data."""

    def describe(match: re.Match[str]) -> str:
        encoded = match[0].startswith("data:") or len(set(match[0][:2048])) > 40
        return "[base64 data]" if encoded else match[0]

    return _BASE64.sub(describe, text) if len(text) >= 512 or ";base64," in text else text


class _Truncator:
    """Copies a JSON value within a budget of characters. `cut` tells whether anything was left out."""

    def __init__(self) -> None:
        self.budget = _BUDGET
        self.cut = False

    def copy(self, value: Any) -> Any:
        self.budget -= 8
        if isinstance(value, str):
            kept = value[: max(_SHORT, min(MAX_CHARACTERS, self.budget))]
            self.budget -= len(kept)
            self.cut |= len(kept) < len(value)
            return kept if len(kept) == len(value) else kept + "…"
        if not isinstance(value, dict | list):
            return value
        max_items = _MAX_ITEMS if self.budget > -_BUDGET else 0
        self.cut |= len(value) > max_items
        if isinstance(value, list):
            return [self.copy(item) for item in value[:max_items]]
        return {self.copy(key): self.copy(item) for key, item in islice(value.items(), max_items)}


def clipped(body: dict[str, Any], size: int) -> dict[str, Any] | None:
    """Return a shortened copy of a body of `size` bytes, or None if the whole body can be shown."""
    if size <= MAX_CHARACTERS:
        return None
    truncator = _Truncator()
    short = truncator.copy(body)
    return short if truncator.cut else None
