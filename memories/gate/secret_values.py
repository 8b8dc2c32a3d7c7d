"""Finds the secrets that no label stands next to: a value that nothing explains, or one that refers back to a label."""

import re
from collections.abc import Iterator

from memories.gate.secret_labels import EVERYDAY, OTHER_LABEL
from memories.gate.sentences import Span, compiled, sentences

_LONG_NUMBER = re.compile(r"(?<![\w$€£¥#+@/.,:=-])[A-Z]{0,5}\d(?:[ -]?\d){5,24}[A-Z]?(?![\w@%/:-]|[.,]\d)")
_PHONE_DATE_OR_AMOUNT = re.compile(
    r"0[\d -]{9,14}|(?:1-)?\d{3}[ -]\d{3}[ -]\d{4}|\d{3}[ -]\d{4}|\d{1,4}-\d\d?-\d{2,4}|\d{1,4}-\d{3,4}"
    r"|[\d ]{1,12}000|(?:19|20)\d\d \d{2,4}"
)
_WORD_AND_DIGITS = re.compile(r"(?<![\w@#./-])[A-Za-z]{5,30}\d{2,6}(?![\w@/-]|\.\w)")
PRODUCT = compiled(
    r"(?:iphone|ipad|pixel|galaxy|windows|android|office|ubuntu|postgres|python|route|float|covid|\w*sql)-?\d+$"
)
_PHONE_PREFIX = re.compile(r"(?:\+\d{1,3}|\)) ?$")


def unexplained(text: str, asked: str) -> Iterator[Span]:
    """Yield long numbers, and words that end in digits, unless their sentence or the question says what they are."""
    if _explains(asked):
        return
    for start, end in sentences(text):
        sentence = text[start:end]
        values = [
            number
            for number in _LONG_NUMBER.finditer(sentence)
            if not _PHONE_DATE_OR_AMOUNT.fullmatch(number[0])
            and not _PHONE_PREFIX.search(sentence, max(number.start() - 5, 0), number.start())
        ]
        values += [word for word in _WORD_AND_DIGITS.finditer(sentence) if not PRODUCT.match(word[0])]
        if values and not _explains(sentence):
            yield from ((start + value.start(), start + value.end()) for value in values)


def _explains(text: str) -> bool:
    return bool(OTHER_LABEL.search(text) or EVERYDAY.search(text))
