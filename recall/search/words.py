"""Keyword search: tells how rare each of a query's words is, and ranks the passages that hold them by BM25."""

import math
from dataclasses import dataclass
from uuid import UUID

import numpy

from recall.search import matches, names
from recall.search.matches import Group, Matches, Table
from recall.search.names import Name
from recall.search.query import Query, Word
from recall.search.scope import ScopeStats
from recall.services.indexing import term_id

# The two parameters of BM25.
K1 = 1.2
B = 0.4  # Turns vary in length for reasons of their own, so length counts for less than is usual.
_USUAL_LENGTH = 25.0  # In terms. The first cut by words is made before a scope's own mean is known.
_MAX_WORDS = 64


@dataclass(frozen=True)
class Term:
    """A word that takes part in the ranking, and its inverse document frequency.

    A speaker's name matches only in sessions without them. In their own it is how they are addressed, and no topic.
    """

    ids: Group
    idf: float
    name: Name | None = None


@dataclass(frozen=True)
class QueryTerms:
    """What the index knows of a query's words."""

    terms: list[Term]
    names: list[Name]
    speakers: list[Term]  # For each name, the mark of what that speaker said.
    matches: list[Matches]  # One for each scope.


class LookUp:
    """The term ids that stand for a query's words, and a reader of the passages that hold them."""

    def __init__(self, space_id: UUID, query: Query) -> None:
        parts = [part for word in query.words for part in word.parts]
        words = list(dict.fromkeys(query.words + parts))[:_MAX_WORDS]
        self.groups = {word: [term_id(space_id, form) for form in word.forms] for word in words}
        self.marks = names.marks_of(space_id, query)
        mark_ids = [each for mark in self.marks.values() for each in (mark.said_by, mark.greeting)]
        self.reader = matches.Reader(list(self.groups.values()), mark_ids)


def weigh(query: Query, look_up: LookUp, stats: ScopeStats) -> QueryTerms:
    """Tells the names in a query from its other words, and weighs them all by rarity."""
    groups = look_up.groups
    found = [look_up.reader.complete(scope, read) for scope, read in zip(stats.scopes, stats.read, strict=True)]
    size = sum(scope.assumed_size for scope in stats.scopes)

    def frequency(group: Group) -> int:
        return sum(each.frequency(group) for each in found)

    frequencies = {word: frequency(group) for word, group in groups.items()}
    named = {name.word: name for name in names.find(query, look_up.marks, found, groups)}
    if len(named) == len(query.words):  # Only names: find what they said, and what is said of them.
        terms = [Term([*groups[word], name.said_by], _idf(frequencies[word], size)) for word, name in named.items()]
    else:
        ranked_by = _words_to_rank_by(query.words, frequencies)
        terms = [Term(groups[word], _idf(frequencies[word], size), named.get(word)) for word in ranked_by]
    speakers = [Term([name.said_by], _idf(frequency([name.said_by]), size)) for name in named.values()]
    return QueryTerms(terms, list(named.values()), speakers, found)


def _words_to_rank_by(words: list[Word], frequencies: dict[Word, int]) -> list[Word]:
    """Returns the words that some passage holds.

    An identifier that is nowhere whole matches by its parts, but only if all are there: LC-7 is not LC-8.
    """
    chosen: list[Word] = []
    ruled_out: set[Word] = set()
    for word in words:
        if frequencies[word]:
            chosen.append(word)
        elif all(frequencies.get(part) for part in word.parts):
            chosen += word.parts
        else:
            ruled_out.update(word.parts)
    return [word for word in chosen if word not in ruled_out]


def _idf(frequency: int, size: int) -> float:
    return math.log(1 + (max(size - frequency, 0) + 0.5) / (frequency + 0.5))


def bm25(terms: list[Term], counts: Table, lengths: Table, mean_length: float) -> Table:
    """Returns each passage's BM25 score, from its length and from how often it holds each term."""
    damping = K1 * (1 - B + B * lengths / mean_length)
    return (counts * (K1 + 1) / (counts + damping[:, None])) @ numpy.array([term.idf for term in terms])


def best(found: Matches, terms: list[Term], count: int) -> list[int]:
    """Returns the ids of the `count` passages with the highest BM25 scores above zero."""
    counts = found.counts([term.ids for term in terms])
    for column, term in enumerate(terms):
        if term.name:
            counts[term.name.takes_part_in(found.owners), column] = 0
    scores = bm25(terms, counts, found.lengths, _USUAL_LENGTH)
    order = numpy.lexsort((-found.passage_ids, -scores))[:count]
    return found.passage_ids[order[scores[order] > 0]].tolist()
