"""Users' text, made fit for a column, a comparison or a page."""

import re
import unicodedata

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def clean(text: str) -> str:
    """U+FFFD in place of what PostgreSQL and UTF-8 refuse."""
    return text.replace("\x00", "\ufffd") if text.isascii() else _UNSTORABLE.sub("\ufffd", text)


def fold(text: str) -> str:
    """For comparing without case. Done here because ILIKE depends on the locale of the database."""
    return unicodedata.normalize("NFC", clean(text).casefold())


def is_blank(text: str) -> bool:
    """Some clients send a lone U+200B for empty text."""
    return not text.replace("\u200b", "").strip()


def one_line(text: str, length: int) -> str:
    line = " ".join(text[: length * 8].split())
    return line if len(line) <= length else line[: length - 1].rstrip() + "…"


def count_label(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
