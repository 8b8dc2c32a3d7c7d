"""What someone typed, read as terms, phrases, names and a date."""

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
    """Something to match. Any of its `forms` counts. A compound stands for its `parts` wherever it is found whole."""

    text: str
    forms: tuple[str, ...]
    parts: tuple["Word", ...] = ()


@dataclass(frozen=True)
class Query:
    text: str
    words: list[Word]
    phrases: list[str]
    period: dates.Period | None
    asks_when: bool

    @cached_property
    def is_look_up(self) -> bool:
        """A few words and no question: the reader wants the turn that holds them, not an answer near it."""
        unquoted = _PHRASE.sub(" ", self.text)
        words = _words(unquoted) if self.phrases else self.words
        return len(words) <= _LOOK_UP_WORDS and not _QUESTION.search(unquoted)

    def without(self, names: list[str]) -> str:
        """The text for the embedder. A speaker's name would draw it to the turns that greet them."""
        pieces = []
        position = 0
        for token in terms.tokens(self.text):
            if terms.plain(token[0]) in names:
                pieces.append(self.text[position : token.start()])
                position = token.end() + 2 * self.text.startswith(("'s", "’s"), token.end())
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
        found += [Word(compound, (compound,), simple)] if compound and is_identifier else simple
    return found


def parse(text: str) -> Query:
    text = terms.normalised(clean(text))
    words = list({word.forms: word for word in _words(text)}.values())
    words = [word for word in words if word.text not in terms.COMMON_WORDS] or words
    phrases = [phrase for match in _PHRASE.finditer(text) if (phrase := as_phrase(match[1]))]
    return Query(text, words[:_MAX_WORDS], phrases, dates.named_period(text), bool(dates.ASKS_WHEN.search(text)))


def as_phrase(text: str) -> str:
    """A text's words alone, so that one phrase is a substring of another whatever their case and punctuation."""
    found = terms.tokens(terms.normalised(text))
    return "".join(token[0] if terms.is_paired(token) else f" {terms.plain(token[0])} " for token in found)


def phrase_terms(phrase: str) -> list[str]:
    return list(dict.fromkeys(terms.document_terms(phrase)))


def matches(query: Query, text: str) -> list[tuple[int, int]]:
    """Where the query's words stand in `text`, for highlighting."""
    wanted = {form for word in query.words for each in (word, *word.parts) for form in each.forms}
    spans: list[tuple[int, int]] = []
    for token in terms.tokens(text):
        if terms.is_paired(token):
            starts = [(i, n) for n in (1, 2) for i in range(token.start(), token.end() - n + 1)]
            spans += [(i, i + n) for i, n in starts if text[i : i + n] in wanted]
        elif wanted.intersection(terms.document_terms(token[0])):
            spans.append(token.span())
    merged: list[tuple[int, int]] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged
