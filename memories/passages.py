"""Whether the words of a statement are in another text, such as an earlier version of its event or a copy of it."""

import re
from dataclasses import dataclass
from difflib import SequenceMatcher

from memories import wording

_SENTENCE = re.compile(r".+?(?:[.!?]+(?=\s|$)|[。！？]+|$)", re.MULTILINE)
# Two sentences with this share of their characters in common differ by a typo, and not by a word.
_SAME_BUT_FOR_A_TYPO = 0.9
_LONGEST_COMPARED = 1000


@dataclass(frozen=True)
class Passage:
    """A quote and the whole sentences that it stands in, without case, spacing and sentence punctuation."""

    quote: str
    sentences: frozenset[str]

    @classmethod
    def at(cls, text: str, span: tuple[int, int]) -> "Passage":
        start, end = span
        around = [match[0] for match in _SENTENCE.finditer(text) if match.start() < end and start < match.end()]
        return cls(wording.normal(text[start:end]), frozenset(filter(None, map(wording.normal, around))))

    def stands_in(self, text: str) -> bool:
        """Whether `text` has the same sentences. The quote alone would also be found behind an added "not"."""
        return self.sentences <= _sentences_of(text)

    def was_said_in(self, text: str) -> bool:
        """Whether `text` has the quote, or its sentences but for a typo."""
        if wording.contains(wording.normal(text), self.quote):
            return True
        others = _sentences_of(text)
        return all(any(differ_by_a_typo(sentence, other) for other in others) for sentence in self.sentences)


def _sentences_of(text: str) -> set[str]:
    return {wording.normal(sentence) for sentence in _SENTENCE.findall(text)}


def differ_by_a_typo(one: str, other: str) -> bool:
    """Whether two texts in normal form are equal or nearly so."""
    if one == other:
        return True
    if max(len(one), len(other)) > _LONGEST_COMPARED:
        return False
    matcher = SequenceMatcher(None, one, other, autojunk=False)
    from_cheap_to_exact = (matcher.real_quick_ratio, matcher.quick_ratio, matcher.ratio)
    return all(ratio() >= _SAME_BUT_FOR_A_TYPO for ratio in from_cheap_to_exact)
