"""Builds the regular expression by which PostgreSQL skips rows that cannot hold a text.

It accepts every row in which `Matcher` would find the text, and some more. No part of it depends on the locale.
"""

import re
from collections import defaultdict
from functools import cache
from itertools import chain

from sessions.redaction.spellings import encoded, escapes, numbers
from sessions.redaction.spellings.folding import fold_character
from sessions.redaction.spellings.patterns import DOT_ABOVE, Reading, readings_of

_CLUE_LENGTH = 12
# No character outside these ranges has a normal form other than itself.
_FOLDING = (range(0xD800), range(0xE000, 0x20000), range(0x2F800, 0x2FA20), range(0xE0000, 0xE01F0))


@cache
def _changed_characters() -> dict[str, list[str]]:
    """Return, for each normal form, the other characters that have it."""
    by_form = defaultdict(list)
    for character in map(chr, chain(*_FOLDING)):
        if (form := fold_character(character)) != character:
            by_form[form].append(character)
    return dict(by_form)


def _one_of(characters: list[str]) -> str:
    """Return a bracket expression, with neighbours joined into ranges."""
    ranges: list[list[int]] = []
    for code in sorted(set(map(ord, characters))):
        if ranges and ranges[-1][1] == code - 1:
            ranges[-1][1] = code
        else:
            ranges.append([code, code])
    return "[" + "".join(f"\\U{first:08x}-\\U{last:08x}" for first, last in ranges) + "]"


def _clue(reading: Reading) -> tuple[str, str]:
    """Return characters that every spelling holds in this order, and a pattern for what may stand between them."""
    words = [] if reading.is_code else re.findall(r"[^\W\d_]+", reading.text)
    word = max(words, key=len, default="")
    # A stored number may have lost the zeros at either end, and may be spelled with or without an exponent.
    digits = numbers.digits_of(reading.text).strip("0")
    if numbers.values_of(reading.text):
        return numbers.digits_of(reading.text.partition("e")[0]).strip("0")[:_CLUE_LENGTH], "[^0-9]*"
    if len(word) < 3 and len(digits) > len(word):
        return digits[:_CLUE_LENGTH], "[^0-9]*"
    return word[:_CLUE_LENGTH], ""


def pattern_for(text: str) -> str:
    """Return the pattern for `text`. It is empty, and so accepts every row, if the text gives nothing to narrow by."""
    changed = _changed_characters()
    alternatives = [escapes.OPENING, encoded.OPENING]
    letters: set[str] = set()
    for reading in readings_of(text):
        clue, between = _clue(reading)
        if not clue:
            return ""
        letters.update(clue)
        alternatives.append(between.join(_one_of([each, *changed.get(each, [])]) for each in clue))
    # A character that vanishes, or that becomes several, can hide the clue.
    hiding = [DOT_ABOVE, *changed[""]]
    for form, characters in changed.items():
        if len(form) > 1 and not letters.isdisjoint(form):
            hiding += characters
    return "|".join([*alternatives, _one_of(hiding)])
