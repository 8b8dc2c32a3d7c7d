"""Shortens large bodies for display. A shortened body keeps its shape, so it reads as the same kind of message."""

import re
from itertools import islice
from typing import Any

from memoryui.lib import exact_json
from sessions.messages.blocks import parsed

MAX_CHARACTERS = 4_000
_MAX_ITEMS = 100
_BUDGET = 16_000
_SHORT = 255  # Roles, names and ids survive even when the budget is spent.
_BASE64 = re.compile(r"(?:data:[\w.+/-]{1,80};base64,[A-Za-z0-9+/=]{64,}|[A-Za-z0-9+/]{512,}={0,2})")
_FILE = re.compile(r"(data:[\w.+/;=-]{0,160};base64,)?[A-Za-z0-9+/_\r\n-]++={0,2}\s*")
_LONG_WORD = re.compile(r'[",][A-Za-z0-9+/_-]{256}')
_FILE_HEAD = 32  # Enough of a file's base64 to tell its type by.
_FILE_CUT = "…[base64 data]"


def without_base64(text: str) -> str:
    """Return `text` with a short placeholder in place of base64 data."""

    def describe(match: re.Match[str]) -> str:
        encoded = match[0].startswith("data:") or len(set(match[0][:2048])) > 40
        return "[base64 data]" if encoded else match[0]

    return _BASE64.sub(describe, text) if ";base64," in text or _may_have_long_word(text) else text


def _may_have_long_word(text: str) -> bool:
    """Return False if no 512 characters in a row lack a space. That is much quicker to see than that none is base64."""
    return any(text.find(" ", start, start + 256) < 0 for start in range(0, len(text) - 255, 256))


class _Truncator:
    """Copies a JSON value within a budget of characters."""

    def __init__(self) -> None:
        self.budget = _BUDGET
        self.cuts = 0
        self.met_a_limit = False  # A text, list or object was as long as it may be. Files do not count.

    def copy(self, value: Any, *, in_text: bool = False) -> Any:
        self.budget -= 8
        if isinstance(value, str):
            return self._copy_text(value, in_text)
        if not isinstance(value, dict | list):
            return value
        max_items = _MAX_ITEMS if self.budget > -_BUDGET else 0
        self.cuts += len(value) > max_items
        self.met_a_limit |= len(value) >= max_items
        if isinstance(value, list):
            return [self.copy(item, in_text=in_text) for item in value[:max_items]]
        items = islice(value.items(), max_items)
        return {self.copy(key, in_text=True): self.copy(item, in_text=in_text) for key, item in items}

    def _copy_text(self, text: str, in_text: bool) -> str:
        """Shorten a text. A file keeps only its start, and JSON that holds a file stays JSON."""
        room = max(_SHORT, min(MAX_CHARACTERS, self.budget))
        if len(text) > room and (head := _head_of_file(text)):
            self.cuts += 1
            self.budget -= len(head)
            return head + _FILE_CUT
        if not in_text and _holds_a_file(text) and (value := parsed(text)) is not text:
            cuts_before = self.cuts
            short = self.copy(value, in_text=True)
            if self.cuts > cuts_before or len(text) > room:
                self.cuts += 1
                return exact_json.dumps(short)
            return text
        kept = text[:room]
        self.budget -= len(kept)
        if len(kept) == len(text):
            return text
        self.cuts += 1
        self.met_a_limit = True
        return kept + "…"


def _head_of_file(text: str) -> str:
    """Return the start of a text that is all base64 or a data URL, and nothing for any other text."""
    match = _FILE.fullmatch(text)
    if match is None or not (match[1] or len(set(text[:2048])) > 56):
        return ""
    return text[: len(match[1] or "") + _FILE_HEAD]


def _holds_a_file(text: str) -> bool:
    return text.lstrip()[:1] in ("{", "[") and (_FILE_CUT in text or _LONG_WORD.search(text) is not None)


def clipped(body: dict[str, Any], size: int) -> dict[str, Any] | None:
    """Return a shortened copy of a body of `size` bytes, or None if the whole body can be shown."""
    if size <= MAX_CHARACTERS:
        return None
    truncator = _Truncator()
    short = truncator.copy(body)
    return short if truncator.cuts else None


def lacks_more_than_files(short: dict[str, Any]) -> bool:
    """Whether a copy that `clipped` gave may have lost something that a person could read."""
    truncator = _Truncator()
    truncator.copy(short)
    return truncator.met_a_limit or _FILE_CUT not in exact_json.dumps(short)
