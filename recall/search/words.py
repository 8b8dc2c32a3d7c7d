"""Keyword search: finds the passages that hold a query's words, and tells how rare each word is and which are names."""

import math
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import numpy

from recall.search.query import Query, Word
from recall.search.scope import Scope, array_of
from recall.services import vector_indexes
from recall.services.indexing import speaker_term, term_id

# The two parameters of BM25.
K1 = 1.2
B = 0.4  # Turns vary in length for reasons of their own, so length counts for less than is usual.
_POSTINGS = 1_000  # In a large scope, the matches that are read for a word that has more.
_NEWEST = 3_000  # There, these passages are read too: an index gives a common word's oldest matches.
_MAX_WORDS = 64
_HOLDS_ANY = "p.terms && %(any)s::bigint[]"
# The columns of a table of matches. From `_COUNTS` on, there is one for each term id.
_ID, _LENGTH, _BY_SPEAKER, _COUNTS = range(4)

Table = Any  # A NumPy array with a row for each passage.
Group = list[int]  # The term ids of one word's forms. Any of them counts as that word.


@dataclass(frozen=True)
class Term:
    """A word that takes part in the ranking, and its inverse document frequency."""

    ids: Group
    idf: float


@dataclass(frozen=True)
class Matches:
    """The passages of one scope that hold any of `ids`: all of them, or in a large scope a bounded number."""

    scope: Scope
    ids: list[int]
    table: Table
    newest: Table | None  # In a large scope, the matches among its newest passages.
    may_have_speaker: bool  # False if none of the query's words names a speaker in this scope.

    def frequency(self, group: Group) -> int:
        """Counts the passages that hold a word. If they were not all read, it estimates from the newest passages."""
        count = self._count_holding(group, self.table)
        if not self.scope.is_large or count < _POSTINGS:
            return count
        share = self._count_holding(group, self.newest) / _NEWEST
        return max(_POSTINGS, round(share * _assumed_size(self.scope)))

    def best(self, terms: list[Term], count: int, mean_length: float) -> list[int]:
        """Returns the ids of the `count` passages with the highest BM25 scores above zero."""
        passage_ids = self.table[:, _ID]
        counts = counts_by_group([term.ids for term in terms], self.ids, self.table[:, _COUNTS:])
        scores = bm25(terms, counts, self.table[:, _LENGTH], mean_length)
        order = numpy.lexsort((-passage_ids, -scores))[:count]
        return passage_ids[order[scores[order] > 0]].tolist()

    def _count_holding(self, group: Group, table: Table) -> int:
        return int(numpy.count_nonzero(counts_by_group([group], self.ids, table[:, _COUNTS:])))


@dataclass(frozen=True)
class QueryTerms:
    """What the index knows of a query's words."""

    terms: list[Term]
    names: list[str]  # The words that are speakers' names.
    speakers: list[int]  # For each name, the term id that marks what that speaker said.
    matches: list[Matches]  # One for each scope.


def look_up(space_id: UUID, scopes: list[Scope], query: Query) -> QueryTerms:
    """Reads the passages that hold the query's words, tells names from other words, and weighs those by rarity."""
    parts = [part for word in query.words for part in word.parts]
    words = list(dict.fromkeys(query.words + parts))[:_MAX_WORDS]
    groups = {word: [term_id(space_id, form) for form in word.forms] for word in words}
    speaker_ids = {word: term_id(space_id, speaker_term(word.text)) for word in query.words}
    matches = [read_matches(scope, list(groups.values()), list(speaker_ids.values())) for scope in scopes]

    names = [word for word in query.words if _is_speaker(speaker_ids[word], matches)]
    frequencies = {word: sum(each.frequency(groups[word]) for each in matches) for word in words}
    if names and len(names) == len(query.words):  # Only names: find what they said, and what is said of them.
        groups = {word: [*groups[word], speaker_ids[word]] for word in names}
        matches = [read_matches(scope, list(groups.values()), []) for scope in scopes]
    else:
        others = [word for word in query.words if word not in names]
        groups = {word: groups[word] for word in _words_to_rank_by(others, frequencies)}

    size = sum(_assumed_size(scope) for scope in scopes)
    return QueryTerms(
        terms=[Term(group, _idf(frequencies[word], size)) for word, group in groups.items()],
        names=[word.text for word in names],
        speakers=[speaker_ids[word] for word in names],
        matches=matches,
    )


def _is_speaker(speaker_id: int, matches: list[Matches]) -> bool:
    return any(each.may_have_speaker and _holds_any(each.scope, [speaker_id]) for each in matches)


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


def _assumed_size(scope: Scope) -> int:
    """Returns a scope's size. Past the exact limit it is unknown, but any larger figure ranks rare words alike."""
    return 10 * vector_indexes.EXACT_UP_TO if scope.is_large else scope.size


def _idf(frequency: int, size: int) -> float:
    return math.log(1 + (max(size - frequency, 0) + 0.5) / (frequency + 0.5))


def bm25(terms: list[Term], counts: Table, lengths: Table, mean_length: float) -> Table:
    """Returns each passage's BM25 score, from its length and from how often it holds each term."""
    damping = K1 * (1 - B + B * lengths / mean_length)
    return (counts * (K1 + 1) / (counts + damping[:, None])) @ numpy.array([term.idf for term in terms])


def read_matches(scope: Scope, groups: list[Group], speaker_ids: list[int]) -> Matches:
    """Reads the passages of a scope that hold any of these words. A small scope takes one query."""
    ids = unique_ids(groups)
    columns, values = count_columns(ids)

    def read(source: str, any_of: list[int]) -> Table:
        rows = []
        if any_of:
            sql = f"SELECT p.id, cardinality(p.terms), p.terms && %(speakers)s::bigint[]{columns} FROM {source}"
            rows = scope.fetch(sql, any=array_of(any_of), speakers=array_of(speaker_ids), **values)
        return numpy.array(rows, dtype=numpy.int64).reshape(len(rows), _COUNTS + len(ids))

    if not scope.is_large:
        table = read(_passages_where(scope, _HOLDS_ANY), ids + speaker_ids)
        return Matches(scope, ids, table, newest=None, may_have_speaker=bool(table[:, _BY_SPEAKER].any()))

    # In a large scope: some matches of each word, some that hold all the common words, and the newest that hold any.
    with scope.forcing_indexes():
        tables = [read(f"{_passages_where(scope, _HOLDS_ANY)} LIMIT {_POSTINGS}", group) for group in groups]
        common = [group for group, table in zip(groups, tables, strict=True) if len(table) == _POSTINGS]
        if len(common) > 1:
            holds_all = " AND ".join(f"p.terms && '{array_of(group)}'::bigint[]" for group in common)
            tables.append(read(f"{_passages_where(scope, holds_all)} LIMIT {_POSTINGS}", ids))
        latest = f"(SELECT * FROM recall_passage p WHERE {scope.where} ORDER BY id DESC LIMIT {_NEWEST}) p"
        newest = read(f"{latest} WHERE {_HOLDS_ANY}", ids if common else [])
    table = numpy.concatenate([*tables, newest])
    _, first_rows = numpy.unique(table[:, _ID], return_index=True)
    return Matches(scope, ids, table[first_rows], newest, may_have_speaker=_holds_any(scope, speaker_ids))


def _holds_any(scope: Scope, ids: list[int]) -> bool:
    if not ids:
        return False
    with scope.forcing_indexes():
        return bool(scope.fetch(f"SELECT FROM {_passages_where(scope, _HOLDS_ANY)} LIMIT 1", any=array_of(ids)))


def _passages_where(scope: Scope, condition: str) -> str:
    """Returns the SQL after FROM for the passages of a scope whose terms meet a condition.

    OFFSET 0 leaves the planner one index to choose: that of terms for a whole or large scope, or else the scope's own.
    """
    if scope.is_whole_space or scope.is_large:
        by_index = f"{condition} AND {scope.kind_sql}"
        afterwards = scope.where
    else:
        by_index = scope.index_sql
        afterwards = f"{condition} AND {scope.filter_sql}"
    return f"(SELECT * FROM recall_passage p WHERE {by_index} OFFSET 0) p WHERE {afterwards}"


def unique_ids(groups: list[Group]) -> list[int]:
    return list(dict.fromkeys(each for group in groups for each in group))


def count_columns(ids: list[int]) -> tuple[str, dict[str, int]]:
    """Returns SQL columns that say how often the passage `p` holds each term id, and their parameters."""
    values = {f"term_{number}": each for number, each in enumerate(ids)}
    columns = "".join(f", cardinality(array_positions(p.terms, %({name})s::bigint))" for name in values)
    return columns, values


def counts_by_group(groups: list[Group], ids: list[int], counts: Table) -> Table:
    """Turns a column of counts for each of `ids` into one for each group, which holds the highest of its ids'."""
    if not groups:
        return numpy.zeros((len(counts), 0))
    columns = []
    for group in groups:
        positions = [ids.index(each) for each in group]
        columns.append(counts[:, positions].max(axis=1))
    return numpy.stack(columns, axis=1)
