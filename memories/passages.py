"""Checks whether a statement's words are in another text, such as an earlier version or a copy of its event."""

import re
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import groupby

from memories import similarity

_SENTENCE = re.compile(r".+?(?:[.!?]+(?=\s|$)|[。！？]+|$)", re.MULTILINE)
_DIGIT_OR_NEGATION = re.compile(r"\d|n'?t$")
# Two spellings with this share of their characters in common are one word, or one sentence, but for a typo.
_SAME_WORD = 0.7
_SAME_SENTENCE = 0.9
_LONGEST_COMPARED = 1000


@dataclass(frozen=True)
class Passage:
    """A quote and the whole sentences that it stands in, without case, spacing and sentence punctuation."""

    quote: str
    sentences: frozenset[str]

    @classmethod
    def at(cls, text: str, span: tuple[int, int]) -> "Passage":
        """Return the passage whose quote is at `span` in `text`."""
        start, end = span
        around = [match[0] for match in _SENTENCE.finditer(text) if match.start() < end and start < match.end()]
        return cls(similarity.normal(text[start:end]), frozenset(filter(None, map(similarity.normal, around))))

    def stands_in(self, text: str) -> bool:
        """Whether `text` has the same sentences. The quote alone would also be found behind an added "not"."""
        return self.sentences <= _sentences_of(text)

    def was_said_in(self, text: str) -> bool:
        """Whether `text` has the quote, or its sentences but for a typo."""
        if similarity.contains(similarity.normal(text), self.quote):
            return True
        others = _sentences_of(text)
        return all(any(differ_by_a_typo(sentence, other) for other in others) for sentence in self.sentences)


def _sentences_of(text: str) -> set[str]:
    return {similarity.normal(sentence) for sentence in _SENTENCE.findall(text)}


def differ_by_a_typo(one: str, other: str) -> bool:
    """Whether two texts in normal form are equal, or have the same words in slightly other spellings."""
    if one == other:
        return True
    if max(len(one), len(other)) > _LONGEST_COMPARED:
        return False
    if not _are_alike(one, other, _SAME_SENTENCE):
        return False
    words = _without_repeats(one)
    other_words = _without_repeats(other)
    differences = SequenceMatcher(None, words, other_words, autojunk=False).get_opcodes()
    return all(
        _is_misspelling("".join(words[start:end]), "".join(other_words[other_start:other_end]))
        for kind, start, end, other_start, other_end in differences
        if kind != "equal"
    )


def _without_repeats(text: str) -> list[str]:
    """The words of a text, with a doubled one counted once."""
    return [word for word, _ in groupby(text.split())]


def _is_misspelling(word: str, other: str) -> bool:
    """Whether one word is the other, spelled differently. Another number or an added "n't" changes the fact."""
    return _DIGIT_OR_NEGATION.findall(word) == _DIGIT_OR_NEGATION.findall(other) and _are_alike(word, other, _SAME_WORD)


def _are_alike(one: str, other: str, share: float) -> bool:
    matcher = SequenceMatcher(None, one, other, autojunk=False)
    from_cheap_to_exact = (matcher.real_quick_ratio, matcher.quick_ratio, matcher.ratio)
    return all(ratio() >= share for ratio in from_cheap_to_exact)
