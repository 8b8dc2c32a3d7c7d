"""Ranks the texts that a reply may have come from, by the cues that they share with it. It reads no database.

A cue counts for more the rarer it is, and for the text that had it first. What the question said counts for little,
since any answer repeats that.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from workbench.influences.cues import Cue, Span, cues_in, merged

_MAX_REPLY = 8_000  # Characters of a reply that are read.
_READ_WHOLE_UP_TO = 3_000  # A longer text is read only around the reply's strongest cues.
_SOUGHT_IN_LONG_TEXT = 24
_PLACES_PER_CUE = 3
_PASSAGE = 300  # Cues that stand within this many characters count as one statement.
_ADDRESS = re.compile(r"(?:(?:Hi|Hello|Hey|Dear|Thanks|\w+,) )?(\w+)[,!]")

# What is left of a cue's weight in each case.
_ASKED = 0.25  # The question has it, or it is the name by which the reply greets its reader.
_UNSELECTED = 0.05  # It is in the reply, but not in the selected words.
_SAID_BEFORE = 0.5  # An earlier text has it.
_REPEATED_BY_AGENT = 0.2  # The same, in an earlier reply or in a result that echoes its call.
_AGENTS_PHRASING = 0.4  # An earlier reply had it first, and it is no name or number.
_ELSEWHERE = 0.2  # It stands outside the text's best passage.
# What is left of a text's score in each case.
_BY_AGENT = 0.7
_IS_QUESTION = 0.8
_BELOW_ITS_SOURCE = 0.9


@dataclass(frozen=True)
class Text:
    """A text to rank. `prior` scales its score by what the recall log says of it."""

    text: str
    prior: float = 1.0
    is_question: bool = False
    is_by_agent: bool = False
    is_result: bool = False  # Of a tool.


@dataclass
class Match:
    """What one text shares with the reply."""

    score: float = 0.0
    spans: list[Span] = field(default_factory=list)  # Of the shared words.
    focus: int = 0  # Where the word stands that counts most.
    repeats: int | None = None  # For an earlier reply, the index of the text that it has its words from.


class Target:
    """The cues of a reply, and which of them were selected."""

    def __init__(self, reply: str, selection: str = "") -> None:
        self.cues: dict[str, Cue] = {}
        self.spellings: dict[str, str] = {}
        for text in (reply[:_MAX_REPLY], selection):
            for cue in cues_in(text):
                if cue.key not in self.cues or cue.weight > self.cues[cue.key].weight:
                    self.cues[cue.key] = cue
                    self.spellings[cue.key] = text[cue.start : cue.end]
        self.sought = {cue.key for cue in cues_in(selection)} if selection else set(self.cues)
        address = _ADDRESS.match(reply)
        self.address = {cue.key for cue in cues_in(address[1])} if address and address[1].istitle() else set()
        self._keys_by_form = {form: key for key, cue in self.cues.items() for form in cue.forms}
        self._keys_by_form |= {key: key for key in self.cues}
        self._hits: dict[str, list[tuple[str, Cue]]] = {}

    def strongest(self) -> list[Cue]:
        """Return the sought cues, those that tell most first."""
        return sorted((cue for key, cue in self.cues.items() if key in self.sought), key=lambda cue: -cue.weight)

    def hits(self, text: str) -> list[tuple[str, Cue]]:
        """Return the cues of a text that the reply has too, in order, each with its key in the reply."""
        if text not in self._hits:
            cues = (cue for start, end in self._stretches(text) for cue in cues_in(text, start, end))
            self._hits[text] = [(key, cue) for cue in cues if (key := self._key_of(cue))]
        return self._hits[text]

    def keys_in(self, text: str) -> set[str]:
        """Return the keys of the reply's cues that a text has."""
        return {key for key, _ in self.hits(text)}

    def _key_of(self, cue: Cue) -> str | None:
        return next((self._keys_by_form[form] for form in cue.forms if form in self._keys_by_form), None)

    def _stretches(self, text: str) -> list[Span]:
        """Return the parts of a text that are worth reading word by word."""
        if len(text) <= _READ_WHOLE_UP_TO:
            return [(0, len(text))]
        stretches = [(0, _PASSAGE)]
        for cue in self.strongest()[:_SOUGHT_IN_LONG_TEXT]:
            spelling = self.spellings[cue.key]
            stem = spelling[: max(_PLACES_PER_CUE + 2, len(spelling) - 2)] if spelling.isalpha() else spelling
            for form in dict.fromkeys((stem, stem.lower(), stem.capitalize(), cue.key)):
                for place, _ in zip(re.finditer(re.escape(form), text), range(_PLACES_PER_CUE), strict=False):
                    stretches.append((max(0, place.start() - _PASSAGE // 2), place.end() + _PASSAGE // 2))
        return merged(stretches, text)


def rank(target: Target, texts: list[Text]) -> list[Match]:
    """Return a match for each text, in the same order. The texts must come in the order in which they were said."""
    keys = [target.keys_in(each.text) for each in texts]
    asked = {key for each, held in zip(texts, keys, strict=True) if each.is_question for key in held}
    question_at = next((index for index, each in enumerate(texts) if each.is_question), len(texts))
    echoed = _echoed(texts, keys)
    weights = _weights(target, texts, [held - echo for held, echo in zip(keys, echoed, strict=True)], asked)
    first_holder: dict[str, int] = {}
    for index, held in enumerate(keys):
        for key in held:
            first_holder.setdefault(key, index)

    matches: list[Match] = []
    for index, each in enumerate(texts):
        if not keys[index] & target.sought:
            matches.append(Match())
            continue
        # The question's words are discounted already, and no earlier text can claim them.
        inherited = {key for key in keys[index] - asked if first_holder[key] != index}
        if each.is_by_agent:
            inherited -= _parts_of_new_names(target, each.text, keys[index] - asked - inherited)
        share = _REPEATED_BY_AGENT if each.is_by_agent else _SAID_BEFORE
        shares = dict.fromkeys(inherited, share) | dict.fromkeys(inherited & echoed[index], _REPEATED_BY_AGENT)
        if index > question_at and not each.is_by_agent:
            # Such as the result of a call about the question, or the agent's note of it.
            shares |= dict.fromkeys(keys[index] & asked, _SAID_BEFORE)
        if each.is_by_agent:
            # A model says the same things in the same way again. The more such words, the less each one tells.
            phrasing = {key for key in keys[index] - inherited - asked if not target.cues[key].is_specific}
            shares |= dict.fromkeys(phrasing, _AGENTS_PHRASING / math.sqrt(len(phrasing) or 1))
        credits = {key: weights[key] * shares.get(key, 1) for key in keys[index]}
        match = _match(target, each, credits)
        if each.is_by_agent:
            shared = {key: weights[key] if key in inherited else credits[key] for key in keys[index] - asked}
            taken = _main_repeat(shared, inherited & target.sought)
            match.repeats = first_holder[taken] if taken else None
        if match.repeats is not None:
            match.score = min(match.score, matches[match.repeats].score * _BELOW_ITS_SOURCE)
        matches.append(match)
    return matches


def _echoed(texts: list[Text], keys: list[set[str]]) -> list[set[str]]:
    """Return for each text the cues that a tool only handed back, as the agent had them in its message just before."""
    found = []
    called_with: set[str] = set()
    for each, held in zip(texts, keys, strict=True):
        found.append(held & called_with if each.is_result else set())
        if each.is_by_agent:
            called_with = held
    return found


def _weights(target: Target, texts: list[Text], keys: list[set[str]], asked: set[str]) -> dict[str, float]:
    """Weigh each of the reply's cues. A name is no commoner for the agent's having repeated it."""
    cues = dict(target.cues)
    for each in texts:
        # A word that opens a sentence of the reply is a name if it is one in another text.
        cues |= {key: cue for key, cue in target.hits(each.text) if cue.is_specific and target.spellings[key].istitle()}
    holders = Counter(
        key
        for each, held in zip(texts, keys, strict=True)
        for key in held
        if not (each.is_by_agent and cues[key].is_specific)
    )
    weights = {}
    for key, cue in cues.items():
        weight = cue.weight / (1 + math.log(max(holders[key], 1)) / 2) ** 2
        if key in asked or key in target.address:
            weight *= _ASKED
        weights[key] = weight if key in target.sought else weight * _UNSELECTED
    return weights


def _match(target: Target, text: Text, credits: dict[str, float]) -> Match:
    """Score a text by its best passage, so that a long one does not win by the words that it has by chance."""
    hits = target.hits(text.text)
    best = 0.0
    focus = 0
    for first, (_, opening) in enumerate(hits):
        passage = {key: cue for key, cue in reversed(hits[first : first + 40]) if cue.start - opening.start <= _PASSAGE}
        total = math.fsum(credits[key] for key in passage)
        if total > best:
            best = total
            focus = passage[max(passage, key=credits.__getitem__)].start
    score = best + min(best, _ELSEWHERE * (math.fsum(credits.values()) - best))
    score *= text.prior / (1 + math.log1p(len(text.text) / _PASSAGE) / 10)
    if text.is_by_agent:
        score *= _BY_AGENT
    if text.is_question:
        score *= _IS_QUESTION
    spans = [(cue.start, cue.end) for key, cue in hits if key in target.sought]
    return Match(score, merged(spans, text.text), focus)


def _parts_of_new_names(target: Target, text: str, new: set[str]) -> set[str]:
    """Return the cues that make one name with a new one. "Hotel Lydia" is not taken from "Find a hotel"."""
    names = [(key, cue) for key, cue in target.hits(text) if text[cue.start].isupper()]
    new_names = {key for key, cue in names if key in new and cue.is_specific}
    neighbours = [
        {one, other} for (one, left), (other, right) in pairwise(names) if text[left.end : right.start] == " "
    ]
    return {key for pair in neighbours if pair & new_names for key in pair}


def _main_repeat(weights: dict[str, float], taken: set[str]) -> str | None:
    """Return the chief cue that an earlier reply took from elsewhere, or None if it brought in most of its own."""
    if not taken:
        return None
    main = max(sorted(taken), key=weights.__getitem__)
    is_largely_taken = sum(weights[key] for key in taken) >= sum(weights.values()) / 3
    is_strongest_taken = weights[main] >= max(weights.values()) * _BY_AGENT
    return main if is_largely_taken or is_strongest_taken else None
