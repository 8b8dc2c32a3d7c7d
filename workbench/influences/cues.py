"""Reads a text as cues: the words, names and numbers by which a reply is traced to its source."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from recall import terms

Span = tuple[int, int]

# Words that any reply may hold, whatever it came from. Search's own list is shorter, since people search for these.
_FILLERS = (
    "yes no not ok okay sure hi hello hey thanks thank please sorry great good well just also too very really so then "
    "than now here up out all more most other such only own same again still since because while after before over "
    "don doesn didn isn aren won let get like want need know think see look help try make take go say tell use one "
    "may might must shall anything something else way thing happy glad course certainly noted got "
    "der die das und ist ein eine nicht ich sie du mit von für auf den dem ihr ihre "
    "le la les un une et est des vous je pour dans que qui votre el los las una es por para con del su tu "
    "и в не на я вы что это с по для как вас ваш "
    "है हैं हूँ और में के की का को से यह वह लिए मैं आप पर भी"
)
_IGNORED = terms.COMMON_WORDS | frozenset(terms.plain(_FILLERS).split())
_GROUPED_NUMBER = re.compile(r"(?<![\d.,])\d{1,3}(?:[,\u00a0\u202f]\d{3})+(?!\d)")
_ORDINAL = re.compile(r"(\d+)(?:st|nd|rd|th|am|pm)")
_STARTS_SENTENCE = re.compile(r"(?:^|[.!?\n])[\W\d_]*$")
_HIRAGANA = re.compile("[\u3041-\u309f]")
# A name is also known without its last one or two letters, which are an ending in many languages: Tartus, Tartust.
_SHORTEST_NAME_STEM = 5

_VALUE_WEIGHT = 3.0
_NAME_WEIGHT = 2.5
_WEAK_WEIGHT = 0.3


@dataclass(frozen=True, slots=True)
class Cue:
    """One word of a text. Two cues match if they share any of their `forms`, of which the first is in the index."""

    forms: tuple[str, ...]
    weight: float  # How much it tells by its look alone. A name or a number tells more than a short word.
    start: int
    end: int

    @property
    def key(self) -> str:
        return self.forms[0]

    @property
    def is_specific(self) -> bool:
        """Whether it is a name, a number or an identifier."""
        return self.weight >= _NAME_WEIGHT


def cues_in(text: str, start: int = 0, end: int | None = None) -> list[Cue]:
    """Return the cues of a text, or of a stretch of it, in order. Common words are left out."""
    piece = text[start:end]
    found = [
        Cue((re.sub(r"\D", "", terms.plain(number[0])),), _VALUE_WEIGHT, start + number.start(), start + number.end())
        for number in _GROUPED_NUMBER.finditer(piece)
    ]
    piece = _GROUPED_NUMBER.sub(lambda number: " " * len(number[0]), piece)
    for token in terms.tokens(piece):
        place = start + token.start()
        if terms.is_paired(token):
            found += _pairs(token[0], place)
            continue
        is_name = token[0][0].isupper() and not _STARTS_SENTENCE.search(text[max(0, place - 8) : place])
        found += [Cue(forms, weight, place, start + token.end()) for forms, weight in _readings(token[0], is_name)]
    return sorted(found, key=lambda cue: cue.start)


def _pairs(run: str, place: int) -> Iterator[Cue]:
    """Yield the pairs of characters in a script without spaces. Hiragana mostly spells endings and particles."""
    for offset, pair in enumerate(terms.pairs(run)):
        weight = _WEAK_WEIGHT / 2 if _HIRAGANA.search(pair) or len(pair) == 1 else 0.8
        yield Cue((terms.normalised(pair),), weight, place + offset, place + offset + len(pair))


@lru_cache(maxsize=20_000)
def _readings(word: str, is_name: bool) -> tuple[tuple[tuple[str, ...], float], ...]:
    """Return the forms and the weight of each cue in one token. LC-2041 is a cue, and so is each of its parts."""
    compound, parts = terms.word_terms(word)
    found: list[tuple[tuple[str, ...], float]] = []
    is_identifier = compound is not None and not compound.replace("-", "").replace("_", "").isalpha()
    if compound and is_identifier:
        found.append(((compound,), _VALUE_WEIGHT))
    for part, forms in parts:
        if part in _IGNORED and not (is_name and len(part) > 2):
            continue
        weight = _weight(part, is_name)
        if ordinal := _ORDINAL.fullmatch(part):
            forms = (*forms, ordinal[1])
        elif part.isdigit():
            forms = (*forms, part.lstrip("0") or "0")
        elif word[0].isupper():
            stems = (part, part[:-1], part[:-2])
            forms = (*forms, *(f"{stem}…" for stem in stems if len(stem) >= _SHORTEST_NAME_STEM))
        found.append((forms, weight / 3 if is_identifier else weight))
    return tuple(found)


def _weight(part: str, is_name: bool) -> float:
    if any(character.isdigit() for character in part):
        return _VALUE_WEIGHT if len(part) > 1 else 1.0
    if is_name:
        return _NAME_WEIGHT
    if len(part) < 3:
        return _WEAK_WEIGHT
    return min(0.4 + len(part) / 10, 1.4)  # In every language, longer words are rarer.


def merged(spans: list[Span], text: str) -> list[Span]:
    """Return spans in order, with those joined that overlap or have only a space between them."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and text[joined[-1][1] : start] in ("", " "):
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return joined
