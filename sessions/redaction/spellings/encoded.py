"""Finds, decodes and encodes base64 for redaction, and marks the files and ids in which words match by chance."""

import base64
import binascii
import re
from collections.abc import Iterator

from sessions.redaction.spellings.folding import Span

# Every text in which this module finds base64 data holds this, and a UUID does not. PostgreSQL reads it too.
OPENING = r";base64,|[A-Za-z0-9+/]{16}"

_RUN = re.compile(r"(?<=;base64,)[A-Za-z0-9+/_-]++={0,2}|(?<![A-Za-z0-9+/_-])[A-Za-z0-9+/_-]{16,}+={0,2}")
_WHOLE = re.compile(r"(data:[^,]{0,200};base64,|(?=[^=]{16}))([A-Za-z0-9+/]++={0,2})")
_ID = re.compile(r"(?<![0-9a-f])(?:[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{32,})", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_FILE_LENGTH = 512
# How PNG, JPEG, GIF, RIFF (WebP and WAV), PDF and ZIP files begin.
_FILE_OPENINGS = ("iVBORw0KGg", "/9j/", "R0lGOD", "UklGR", "JVBERi0", "UEsDB")


def as_text(data: bytes) -> str | None:
    """Return `data` as a text, or None if it is binary. A PDF counts as binary, because it records its own offsets."""
    try:
        text = data.decode()
    except UnicodeDecodeError:
        return None
    return None if text.startswith("%PDF") or _CONTROL.search(text) else text


def decoded(run: str) -> str | None:
    """Return the text that base64 data stands for, or None if it stands for something else."""
    try:
        return as_text(base64.b64decode(run + "==", altchars=b"-_"))
    except binascii.Error:
        return None


def text_file_in(value: str) -> tuple[str, str] | None:
    """If all of `value` is a text in base64, return its `data:` prefix, which may be empty, and that text."""
    match = _WHOLE.fullmatch(value)
    if match is None or len(match[2]) % 4:
        return None
    text = decoded(match[2])
    return (match[1], text) if text else None


def text_file(prefix: str, text: str) -> str:
    """Return a text as base64 behind `prefix`. This is the reverse of `text_file_in`."""
    return prefix + base64.b64encode(text.encode()).decode()


def runs_in(text: str) -> Iterator[re.Match[str]]:
    """Yield each stretch that could be base64 data. Most are ids or long words."""
    return _RUN.finditer(text)


def encoded_texts_in(text: str) -> Iterator[tuple[Span, str]]:
    """Yield each stretch of `text` that is a text in base64, with that text."""
    if re.search(OPENING, text):
        for run in runs_in(text):
            if content := decoded(run[0]):
                yield run.span(), content


def is_file(run: re.Match[str]) -> bool:
    """Return whether one of `runs_in` is surely base64 data."""
    sample = run.string[run.start() : min(run.end(), run.start() + 2048)]
    if run.string.endswith(";base64,", 0, run.start()) or sample.startswith(_FILE_OPENINGS):
        return True
    joins_words = sum(map(sample.count, "+-_")) > len(sample) / 10
    return len(sample) >= _FILE_LENGTH and len(set(sample)) > 40 and not joins_words


def holds_binary_file(text: str) -> bool:
    runs = runs_in(text) if re.search(OPENING, text) else ()
    return any(is_file(run) and decoded(run[0]) is None for run in runs)


def opaque_spans(text: str) -> list[Span]:
    """Return, in order, the files, UUIDs and hashes in `text`. Any short word turns up in them by chance."""
    spans = []
    for run in runs_in(text):
        if is_file(run):
            spans.append(run.span())
        else:
            spans += [match.span() for match in _ID.finditer(text, *run.span())]
    return spans
