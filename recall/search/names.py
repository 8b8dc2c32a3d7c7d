"""Tells which words of a query are the names of speakers, and in which sessions those people speak."""

import re
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import numpy

from recall import sources, terms
from recall.search import dates
from recall.search.matches import Group, Matches, Table
from recall.search.query import Query, Word
from recall.services.indexing import Trait, greeting_term, speaker_term, term_id

_BEFORE_A_NOUN = {"a", "an", "the", "my", "your", "his", "our", "their", "this"}  # "the bill"
_BEFORE_A_MONTH = {"in", "during"}  # "in June"
_POSSESSIVE = ("'s", "’s")
_NUMBER = re.compile(r" ?#? ?\d")  # "Order 4471"
_TEXTS_READ = 8  # From each scope, to see how a word is spelt.
_BEFORE_A_SUBJECT = {"did", "does", "has", "would"}
_SENTENCE_START = re.compile(r"(?:^|[.!?:\n])\W*$")


@dataclass(frozen=True)
class Marks:
    """The term ids that mark what someone of one name said, and the texts that greet them."""

    said_by: int
    greeting: int


@dataclass(frozen=True)
class Name:
    """A speaker that a query names. Sessions and memories are given as their hashes, as in `Matches.owners`."""

    word: Word
    said_by: int  # The term id that marks what they said.
    speaks_in: Table
    # The sessions in which the name is known only from a greeting.
    is_user_in: Table
    is_assistant_in: Table
    may_be_a_word: bool  # The only sign that it is a name is that no text uses it as a word.

    @property
    def is_greeted(self) -> bool:
        return bool(len(self.is_user_in) or len(self.is_assistant_in))

    def takes_part_in(self, owners: Table) -> Table:
        return numpy.isin(owners, numpy.concatenate([self.speaks_in, self.is_user_in, self.is_assistant_in]))


def marks_of(space_id: UUID, query: Query) -> dict[Word, Marks]:
    """Returns what to look for in the index, to learn which of the query's words are names."""
    return {
        word: Marks(term_id(space_id, speaker_term(word.text)), term_id(space_id, greeting_term(word.text)))
        for word in query.words
    }


def find(query: Query, marks: dict[Word, Marks], matches: list[Matches], groups: dict[Word, Group]) -> list[Name]:
    """Returns the speakers that a query names, in its order.

    A name that was only guessed, as from the id `billing`, needs a second sign: that someone is greeted by it, that no
    text holds the word, or that the query writes it as a name and the texts do not use it as an ordinary word.
    """
    names = []
    for word, mark in marks.items():
        if not any(each.holds_any([mark.said_by, mark.greeting]) for each in matches):
            continue
        said_in, said_traits = _holders(matches, mark.said_by)
        greeted_in, greeting_traits = _holders(matches, mark.greeting)
        is_stated = not (said_traits & Trait.SPEAKER_IS_GUESSED.value).all()
        is_known = is_stated or len(greeted_in) > 0
        is_shown = _is_written_as_name(query.text, word)
        if is_shown is False:
            continue
        if not is_known and _is_ordinary_word(query, word, _some_holders(matches, groups[word]), is_shown=is_shown):
            continue
        is_sure = is_known or is_shown
        is_user = (greeting_traits & Trait.GREETS_USER.value) > 0
        is_unnamed = ~numpy.isin(greeted_in, said_in)
        as_user = greeted_in[is_unnamed & is_user]
        as_assistant = greeted_in[is_unnamed & ~is_user]
        names.append(Name(word, mark.said_by, numpy.unique(said_in), as_user, as_assistant, may_be_a_word=not is_sure))
    return names


def _holders(matches: list[Matches], term: int) -> tuple[Any, Any]:
    """Returns the owners and the traits of the passages that hold a term."""
    holding = [each.holding(term) for each in matches]
    return numpy.concatenate([each.owners for each in holding]), numpy.concatenate([each.traits for each in holding])


def _some_holders(matches: list[Matches], group: Group) -> list[int]:
    """Returns the ids of the newest few passages that hold a word."""
    ids = []
    for each in matches:
        holds_word = each.counts([group])[:, 0] > 0
        ids += numpy.sort(each.passage_ids[holds_word])[-_TEXTS_READ:].tolist()
    return ids


def _is_ordinary_word(query: Query, word: Word, holder_ids: list[int], *, is_shown: bool | None) -> bool:
    """Returns whether a guessed name is taken for a word, going by the query and by passages that hold it."""
    if not is_shown:
        return bool(holder_ids)
    after = _text_after(query.text, word)
    if after.startswith(_POSSESSIVE):
        return False
    if _NUMBER.match(after):
        return True
    texts = [source.piece for source in sources.load(holder_ids).values()]
    in_lower_case = sum(_has_in_lower_case(text, word) for text in texts)
    return bool(texts) and in_lower_case >= len(texts) / 2


def _text_after(text: str, word: Word) -> str:
    return next((text[token.end() :] for token in terms.tokens(text) if terms.plain(token[0]) == word.text), "")


def _has_in_lower_case(text: str, word: Word) -> bool:
    tokens = (token[0] for token in terms.tokens(text))
    return any(token.islower() and set(word.forms) & set(terms.document_terms(token)) for token in tokens)


def _is_written_as_name(text: str, word: Word) -> bool | None:
    """Returns whether a text writes a word as a name, or None if its spelling and place do not show."""
    previous = ""
    for token in terms.tokens(text):
        current = terms.plain(token[0])
        if current == word.text:
            is_possessive = text.startswith(_POSSESSIVE, token.end())
            is_month = previous in _BEFORE_A_MONTH and dates.is_month(current) and not is_possessive
            if is_month or (token[0].islower() and previous in _BEFORE_A_NOUN):
                return False
            just_before = text[max(token.start() - 20, 0) : token.start()]
            has_capital = token[0].istitle() and not _SENTENCE_START.search(just_before)
            if has_capital or previous in _BEFORE_A_SUBJECT or is_possessive:
                return True
        previous = current
    return None
