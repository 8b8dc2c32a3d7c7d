"""Tells which words of a query are the names of speakers, and in which sessions those people speak."""

import re
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import numpy

from recall import terms
from recall.search.matches import Matches, Table
from recall.search.query import Query, Word
from recall.services.indexing import Trait, greeting_term, speaker_term, term_id

_BEFORE_A_NOUN = {"a", "an", "the", "my", "your", "his", "our", "their", "this"}  # "the bill"
_BEFORE_A_MONTH = {"in", "during"}  # "in June"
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


def find(query: Query, marks: dict[Word, Marks], matches: list[Matches], frequencies: dict[Word, int]) -> list[Name]:
    """Returns the speakers that a query names, in its order.

    A name that was only guessed, as from the id `billing`, needs a second sign: that the query writes it as a name,
    that someone is greeted by it, or that no text uses it as a word.
    """
    names = []
    for word, mark in marks.items():
        if not any(each.holds_any([mark.said_by, mark.greeting]) for each in matches):
            continue
        said_in, said_traits = _holders(matches, mark.said_by)
        greeted_in, greeting_traits = _holders(matches, mark.greeting)
        is_stated = not (said_traits & Trait.SPEAKER_IS_GUESSED.value).all()
        is_shown = _is_written_as_name(query.text, word)
        is_sure = is_shown or is_stated or len(greeted_in) > 0
        if is_shown is False or (not is_sure and frequencies[word]):
            continue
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


def _is_written_as_name(text: str, word: Word) -> bool | None:
    """Returns whether a text writes a word as a name, or None if its spelling and place do not show."""
    previous = ""
    for token in terms.tokens(text):
        current = terms.plain(token[0])
        if current == word.text:
            if previous in _BEFORE_A_MONTH or (token[0].islower() and previous in _BEFORE_A_NOUN):
                return False
            just_before = text[max(token.start() - 20, 0) : token.start()]
            has_capital = token[0].istitle() and not _SENTENCE_START.search(just_before)
            if has_capital or previous in _BEFORE_A_SUBJECT or text.startswith(("'s", "’s"), token.end()):
                return True
        previous = current
    return None
