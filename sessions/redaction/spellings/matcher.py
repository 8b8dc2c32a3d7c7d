"""Finds a text inside another, in any ordinary spelling. `docs/privacy.md` has the rules.

The other text is searched as it is, and again after each layer of escapes is undone, each time in its normal form.
What is found is traced back to the original.
"""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from functools import cached_property, lru_cache

from sessions.redaction.spellings import encoded, escapes, numbers
from sessions.redaction.spellings.folding import Folded, Span
from sessions.redaction.spellings.patterns import ACCENT, MIN_LENGTH, Reading, readings_of

_NEVER_BY_CHANCE = 8  # From this length on, a text that is found in an id or in base64 data is really there.
_BRACKETS = (("(", ")"), ("[", "]"))
_MAX_CACHED_LENGTH = 20_000  # Keys and roles come up again and again, and so do the texts that versions share.


class Matcher:
    """Finds one text. Its normal form must not be empty."""

    def __init__(self, text: str) -> None:
        self.readings = readings_of(text)
        self._values = {value for reading in self.readings for value in numbers.values_of(reading.text)}
        self._cached_search = lru_cache(maxsize=2000)(self._search)

    def is_number(self, stored: str) -> bool:
        """Return whether a stored number, given as JSON, is as a whole the one that is looked for."""
        if not self._values or len(stored) < MIN_LENGTH:
            return False
        try:
            return Decimal(stored).copy_abs() in self._values
        except InvalidOperation:  # Its exponent is out of all range.
            return False

    def is_inside_number(self, stored: str) -> bool:
        """Return whether a stored number holds a long one, as a phone's with its country code does."""
        long_numbers = (each for each in self.readings if each.is_number and not each.is_short_number)
        return any(numbers.digits_of(each.text) in stored for each in long_numbers)

    def spans(self, text: str) -> list[Span]:
        """Return where it stands in `text`, in order and without overlaps."""
        return list(self._cached_search(text)) if len(text) <= _MAX_CACHED_LENGTH else self._search(text)

    def _search(self, text: str) -> list[Span]:
        searched = _SearchedText(text)
        found = [span for reading in self.readings for span in searched.find(reading)]
        return _merged(found)


class _SearchedText:
    """A text that is being searched, with its layers of escapes."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.layers = escapes.layers_of(text)
        self.forms = [Folded(text), *(Folded(layer.text) for layer in self.layers)]

    def find(self, reading: Reading) -> Iterator[Span]:
        for depth, form in enumerate(self.forms):
            position = 0
            while match := reading.pattern.search(form.text, position):
                parts = _with_its_punctuation(match) if reading.is_number else [match.span()]
                spans = [self._trace(reading, depth, form.to_source(part)) for part in parts]
                if all(spans):
                    yield from filter(None, spans)
                    position = match.end()
                else:
                    position = match.start() + 1

    def _trace(self, reading: Reading, depth: int, found: Span) -> Span | None:
        """Return where a span of the text at `depth` stands in the original, or None if it only looks like a match."""
        span = found
        for layer in self.layers[depth:]:
            if layer.is_part_of_an_escape(span):
                return None
            span = layer.from_source(span)
        unescaped = self.forms[-1].source
        start, end = span
        neighbours = unescaped[start - 1 : start] + unescaped[end : end + 1]
        if reading.is_short_number and any(map(str.isdecimal, neighbours)):
            return None
        if not reading.is_number and ACCENT.match(unescaped, end):
            return None
        while end < len(unescaped) and _is_combining(unescaped[end]):
            end += 1
        start, end = self._in_original(len(self.layers), (start, end))
        # Whoever looks for "tom" and finds it in C:\tom reads no tab there, so the backslash stays.
        exact_start = self._in_original(depth, found)[0]
        if set(self.text[start:exact_start]) == {"\\"} and self.text[exact_start] in "bfnrt":
            start = exact_start
        if len(reading.text) < _NEVER_BY_CHANCE and self._is_opaque(start, end):
            return None
        return start, end

    def _in_original(self, depth: int, span: Span) -> Span:
        for layer in reversed(self.layers[:depth]):
            span = layer.to_source(span)
        return span

    @cached_property
    def _opaque(self) -> list[Span]:
        return encoded.opaque_spans(self.text)

    def _is_opaque(self, start: int, end: int) -> bool:
        index = bisect_right(self._opaque, start, key=lambda span: span[0]) - 1
        return index >= 0 and end <= self._opaque[index][1]


def _is_combining(character: str) -> bool:
    """Return whether this is a mark or a skin tone, which is drawn as a part of the character before it."""
    return unicodedata.category(character).startswith("M") or "\U0001f3fb" <= character <= "\U0001f3ff"


def _with_its_punctuation(number: re.Match[str]) -> list[Span]:
    """Return the span of a number with its leading plus and with both brackets of each pair.

    A bracket whose partner is further away stays, and the number is returned in parts around it.
    """
    text = number.string
    start, end = number.span()
    start = _with_plus(text, start)
    for opening, closing in _BRACKETS:
        brackets = [character for character in number[0] if character in (opening, closing)]
        if brackets[:1] == [closing]:
            if not text.endswith(opening, 0, start):
                return _between_brackets(number)
            start = _with_plus(text, start - 1)
        if brackets[-1:] == [opening]:
            if not text.startswith(closing, end):
                return _between_brackets(number)
            end += 1
    return [(start, end)]


def _with_plus(text: str, start: int) -> int:
    """Return `start`, moved back over a leading plus. After a word, a plus is a URL's space or a sum, and stays."""
    has_plus = text.endswith("+", 0, start) and not text[max(0, start - 2) : start - 1].isalnum()
    return start - 1 if has_plus else start


def _between_brackets(number: re.Match[str]) -> list[Span]:
    parts = re.finditer(r"[0-9](?:[^()\[\]]*[0-9])?", number[0])
    return [(number.start() + part.start(), number.start() + part.end()) for part in parts]


def _merged(spans: list[Span]) -> list[Span]:
    """Sort spans, and join those that overlap."""
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start < merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged
