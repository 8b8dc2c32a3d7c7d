"""Parses the text of a search into words, quoted phrases and a date, and finds its words in a hit."""

import re
from dataclasses import dataclass
from functools import cached_property

from memoryui.lib.text import clean
from recall import terms
from recall.search import dates

MAX_LENGTH = 4000
_MAX_WORDS = 32
_PHRASE = re.compile(r'["“„]([^"“”„]+)["”“]')
_QUESTION = re.compile(r"[?？]|^\W*(?:who|what|when|where|why|which|how|did|does|do|is|are|was|were|has|have)\b", re.I)
_LOOK_UP_WORDS = 4


@dataclass(frozen=True)
class Word:
    """A word of a query. Any of its `forms` matches. A compound stands for its `parts` wherever it is found whole."""

    text: str
    forms: tuple[str, ...]
    parts: tuple["Word", ...] = ()


@dataclass(frozen=True)
class Query:
    """The parsed text of a search."""

    text: str
    words: list[Word]
    phrases: list[str]
    period: dates.Period | None
    asks_when: bool

    @cached_property
    def is_look_up(self) -> bool:
        """Whether it is a few words and no question. Then the turn that holds them is wanted, not an answer near it."""
        unquoted = _PHRASE.sub(" ", self.text)
        words = _words(unquoted) if self.phrases else self.words
        return len(words) <= _LOOK_UP_WORDS and not _QUESTION.search(unquoted)

    def without(self, names: list[str]) -> str:
        """Returns the text without these names, which would draw its vector to the turns that greet those people."""
        pieces = []
        position = 0
        for token in terms.tokens(self.text):
            if terms.plain(token[0]) in names:
                pieces.append(self.text[position : token.start()])
                position = token.end()
                if self.text.startswith(("'s", "’s"), position):
                    position += 2
        return "".join([*pieces, self.text[position:]])


def _words(text: str) -> list[Word]:
    found: list[Word] = []
    for token in terms.tokens(text):
        if terms.is_paired(token):
            found += [Word(pair, (pair,)) for pair in terms.pairs(token[0])]
            continue
        compound, parts = terms.word_terms(token[0])
        simple = tuple(Word(part, forms) for part, forms in parts)
        # "check-up" is two words, and LC-2041 or an address is one.
        is_identifier = compound is not None and not compound.replace("-", "").isalpha()
        if compound and is_identifier:
            found.append(Word(compound, (compound,), simple))
        else:
            found += simple
    return found


def parse(text: str) -> Query:
    """Parses a search's text. Common words are left out, unless there are no others."""
    text = terms.normalised(clean(text))
    words = list({word.forms: word for word in _words(text)}.values())
    words = [word for word in words if word.text not in terms.COMMON_WORDS] or words
    quoted = [as_phrase(match[1]) for match in _PHRASE.finditer(text)]
    return Query(
        text=text,
        words=words[:_MAX_WORDS],
        phrases=[phrase for phrase in quoted if phrase],
        period=dates.named_period(text),
        asks_when=bool(dates.ASKS_WHEN.search(text)),
    )


def as_phrase(text: str) -> str:
    """Returns a text's words alone, so that a phrase is found in it whatever their case and punctuation."""
    found = terms.tokens(terms.normalised(text))
    return "".join(token[0] if terms.is_paired(token) else f" {terms.plain(token[0])} " for token in found)


def phrase_terms(phrase: str) -> list[str]:
    """Returns the index terms that a passage must have if it holds this phrase."""
    return list(dict.fromkeys(terms.document_terms(phrase)))


def matches(query: Query, text: str) -> list[tuple[int, int]]:
    """Returns the spans of `text` that hold the query's words, for highlighting."""
    wanted = {form for word in query.words for each in (word, *word.parts) for form in each.forms}
    spans: list[tuple[int, int]] = []
    for token in terms.tokens(text):
        if terms.is_paired(token):
            for length in (1, 2):
                starts = range(token.start(), token.end() - length + 1)
                spans += [(start, start + length) for start in starts if text[start : start + length] in wanted]
        elif wanted.intersection(terms.document_terms(token[0])):
            spans.append(token.span())
    return _merge_overlapping(spans)


def _merge_overlapping(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged
