"""Small text helpers: cleaning for storage, case folding, shortening and plurals."""

import re
import unicodedata

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def clean(text: str) -> str:
    """Replace the characters that PostgreSQL and UTF-8 refuse by U+FFFD."""
    if not text.isascii():
        try:
            text.encode()  # Many times quicker than a search for surrogates.
        except UnicodeEncodeError:
            return _UNSTORABLE.sub("\ufffd", text)
    return text.replace("\x00", "\ufffd")


def fold(text: str) -> str:
    """Return the text in a form for comparing without case. ILIKE would depend on the locale of the database."""
    return unicodedata.normalize("NFC", clean(text).casefold())


def is_blank(text: str) -> bool:
    """Return whether the text is only white space or U+200B, which some clients send for empty text."""
    return not text.replace("\u200b", "").strip()


def one_line(text: str, length: int) -> str:
    """Collapse white space, and cut the text to `length` characters with an ellipsis."""
    line = " ".join(text[: length * 8].split())
    return line if len(line) <= length else line[: length - 1].rstrip() + "…"


def count_label(number: int, noun: str, plural: str = "") -> str:
    """Return a number with its noun, such as "1 event" or "1,200 events"."""
    if number != 1:
        noun = plural or f"{noun}s"
    return f"{number:,} {noun}"
