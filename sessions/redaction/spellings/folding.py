"""Normalises texts for comparison, and maps positions in the normal form back to the original.

It has no case, no widths, no invisible characters, and one kind of digit, space, quote and dash. It keeps accents.
"""

import unicodedata
from array import array
from bisect import bisect_left, bisect_right
from functools import cached_property
from itertools import accumulate

Span = tuple[int, int]

_PLAIN = {
    **dict.fromkeys("\u2018\u2019\u201a\u201b\u2039\u203a\u2032\u02bc\u00b4", "'"),
    **dict.fromkeys("\u201c\u201d\u201e\u201f\u00ab\u00bb\u2033", '"'),
    "\u2212": "-",  # The minus sign.
    "\u2044": "/",  # The fraction slash.
    "\u066b": ".",  # The Arabic decimal separator.
    "\u066c": ",",  # The Arabic thousands separator.
    "\u0131": "i",  # The dotless i, whose capital is the ordinary I.
    "\u0640": "",  # The Arabic tatweel, which only stretches a word.
    "\u034f": "",  # The combining grapheme joiner.
}


def _is_invisible(character: str) -> bool:
    is_variation_selector = "\ufe00" <= character <= "\ufe0f" or "\U000e0100" <= character <= "\U000e01ef"
    return is_variation_selector or unicodedata.category(character) == "Cf"


def _plain(character: str) -> str:
    if character in _PLAIN:
        return _PLAIN[character]
    if _is_invisible(character):
        return ""
    if character.isspace():
        return " "
    if character.isdecimal():
        return str(unicodedata.decimal(character))
    return "-" if unicodedata.category(character) == "Pd" else character


def fold_character(character: str) -> str:
    """Return the normal form of one character, which may be empty or several characters long."""
    if character in _PLAIN:
        return _PLAIN[character]
    caseless = unicodedata.normalize("NFKD", character).casefold()
    return "".join(map(_plain, unicodedata.normalize("NFKD", caseless)))


class _Table(dict[int, str]):
    """A table for `str.translate` that fills itself."""

    def __missing__(self, code: int) -> str:
        self[code] = fold_character(chr(code))
        return self[code]


_TABLE = _Table()


def fold(text: str) -> str:
    """Return the normal form of `text`."""
    # Every character is decomposed already. NFD only sorts the accents of each letter, so no length changes.
    return unicodedata.normalize("NFD", text.translate(_TABLE))


class Folded:
    """A text in its normal form."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.text = fold(source)

    @cached_property
    def _ends(self) -> "array[int]":
        """For each character of the source, where its normal form ends."""
        lengths = map(len, map(_TABLE.__getitem__, map(ord, self.source)))
        return array("I", accumulate(lengths))

    def to_source(self, span: Span) -> Span:
        """Return the whole characters of the source that `span` came from."""
        if self.source.isascii():
            return span
        start, end = span
        return bisect_right(self._ends, start), bisect_left(self._ends, end) + 1
