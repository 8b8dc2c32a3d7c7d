"""Tells from their words alone, in any language, whether two texts say different things."""

import re
from dataclasses import dataclass
from functools import lru_cache

from memories.replacing import wording
from memories.replacing.lexicon import attributes, grammar, languages
from memories.replacing.lexicon.places import PLACES

_OPPOSITES = [(frozenset(map(wording.stem, a)), frozenset(map(wording.stem, b))) for a, b in languages.OPPOSITES]
_NEGATION_MARKS = re.compile(rf"{languages.NEGATION_MARKS}|\bn'(?=\w)")
_NEGATING_PREFIXES = ("un", "non", "non-", "in", "im", "dis", "ne", "nie")
_NOT_NAMES = grammar.FILLERS | {"user"}


@dataclass(frozen=True)
class _Words:
    stems: frozenset[str]
    numbers: tuple[str, ...]
    names: frozenset[str]
    denied: bool


@lru_cache(maxsize=4096)
def _words(text: str) -> _Words:
    plain = wording.plain(text)
    words = plain.split()
    numbers = re.findall(rf"\d+|{languages.NUMBER_MARKS}", plain)
    numbers += [word for word in words if word in languages.OTHER_NUMBERS]
    first, _, later = text.strip().partition(" ")
    names = set(wording.capitalised(later) - _NOT_NAMES)
    names.update(word for word in words if "@" in word or word in PLACES or wording.stem(word) in wording.KINDS)
    names.update(attributes.PETS_AND_PEOPLE.intersection(words))
    names.update(re.findall(r"\ballergic to (\w+)", plain))
    if re.match(r"(?:is|has|[a-z]+s)\b", later) and first.istitle():  # "Maria works at Acme."
        names.update(wording.capitalised(first) - _NOT_NAMES)
    return _Words(wording.stems(plain), tuple(numbers), frozenset(map(wording.stem, names)), denies(text))


def denies(text: str) -> bool:
    """Return whether a text holds a word of denial."""
    words = wording.plain(text).split()
    return not languages.NEGATIONS.isdisjoint(words) or bool(_NEGATION_MARKS.search(wording.fold(text)))


def differ(one: str, other: str) -> bool:
    """Return whether two texts differ by a negation, a number, a name or an opposite."""
    first = _words(one)
    second = _words(other)
    if first.denied != second.denied:
        return True
    if first.numbers and second.numbers and sorted(first.numbers) != sorted(second.numbers):
        return True
    only_first = first.stems - second.stems
    only_second = second.stems - first.stems
    if first.names & only_first and second.names & only_second:
        return True
    return _has_opposite(only_first, only_second) or _has_opposite(only_second, only_first)


def _has_opposite(one: frozenset[str], other: frozenset[str]) -> bool:
    if any(prefix + word in other for word in one for prefix in _NEGATING_PREFIXES):
        return True
    return any(side & one and opposite & other for side, opposite in _OPPOSITES)
