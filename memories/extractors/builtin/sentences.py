"""Splits a message into sentences."""

import re
from collections.abc import Iterator

Span = tuple[int, int]

_MAX_LENGTH = 1000  # A longer one is data or a pasted document.
# Image captions, code and quoted replies are not the speaker's words.
_NOT_SAID = re.compile(r"\[image: [^\]]*\]|```.*?(?:```|\Z)|^>.*?$", re.DOTALL | re.MULTILINE)
_ABBREVIATIONS = ("Mr", "Mrs", "Ms", "Dr", "dr", "Prof", "St", "vs", "approx", r"e\.g", r"i\.e", r"[A-HJ-Z]\.[A-Z]")
_NO_ABBREVIATION = "".join(rf"(?<!\b{each})" for each in _ABBREVIATIONS)
_NO_NUMBER_SIGN = r"(?!(?<=\b[Nn]o)\. (?:is )?\w*\d)"  # "Flat no. 4"
_END = re.compile(rf"(?:{_NO_ABBREVIATION}{_NO_NUMBER_SIGN}[.…]|[!?])[.!?…]{{0,20}}[\"”’)]{{0,3}}(?=\s|$)|\n|\x00")
# A mail program breaks a long line in the middle of a sentence.
_WRAPPED_LINE = re.compile(r"(?<=[^\n]{59}[\w,])\r?\n(?=[a-z])")


def without_unsaid_parts(text: str) -> str:
    """Return the text with U+0000 in place of each character of its captions, code and quoted replies."""
    return _NOT_SAID.sub(lambda match: "\x00" * len(match[0]), text)


def sentences_in(text: str) -> Iterator[Span]:
    """Yield the span of each sentence, without the white space around it."""
    masked = _WRAPPED_LINE.sub(lambda match: " " * len(match[0]), without_unsaid_parts(text))
    start = 0
    for end in (*(match.end() for match in _END.finditer(masked)), len(masked)):
        sentence = masked[start:end].rstrip("\x00")
        if 0 < len(sentence.strip()) <= _MAX_LENGTH:
            yield start + len(sentence) - len(sentence.lstrip()), start + len(sentence.rstrip())
        start = end
