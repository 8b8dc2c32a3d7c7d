"""A query's words against some scopes: which of them are names, how rare each is, and which passages hold them."""

import math
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import numpy

from recall.search.query import Query, Word
from recall.search.scope import Scope, array_of
from recall.services import vector_indexes
from recall.services.indexing import speaker_term, term_id

K1 = 1.2
B = 0.4  # Turns vary in length for reasons of their own, so length counts for less than is usual.
_POSTINGS = 1_000  # In a large scope, the matches that are read for a word that has more.
_NEWEST = 3_000  # There, these passages are read too: an index gives a common word's oldest matches.
_MAX_WORDS = 64

Table = Any  # A NumPy array with a row for each passage.


@dataclass(frozen=True)
class Term:
    ids: list[int]  # Any of them counts.
    idf: float


def counting(ids: list[int]) -> tuple[str, dict[str, int]]:
    """Columns that say how often a passage holds each of these, and their values."""
    columns = (f", cardinality(array_positions(p.terms, %(term_{n})s::bigint))" for n in range(len(ids)))
    return "".join(columns), {f"term_{n}": each for n, each in enumerate(ids)}


def counts_of(groups: list[list[int]], ids: list[int], counted: Table) -> Table:
    """From a column for each id to one for each group."""
    columns = [counted[:, [ids.index(each) for each in group]].max(axis=1) for group in groups]
    return numpy.stack(columns, axis=1) if groups else numpy.zeros((len(counted), 0))


def bm25(terms: list[Term], counts: Table, lengths: Table, mean_length: float) -> Table:
    damping = K1 * (1 - B + B * lengths / mean_length)
    return (counts * (K1 + 1) / (counts + damping[:, None])) @ numpy.array([term.idf for term in terms])


class Matches:
    """The passages of one scope that hold any id of some groups: all of them, or in a large scope a bounded number."""

    def __init__(self, scope: Scope, groups: list[list[int]], speakers: list[int]) -> None:
        self.scope = scope
        self.ids = list(dict.fromkeys(each for group in groups for each in group))
        columns, self.values = counting(self.ids)
        self.select = f"SELECT p.id, cardinality(p.terms), p.terms && %(speakers)s::bigint[]{columns} FROM"
        self.values |= {"speakers": array_of(speakers)}  # type: ignore[dict-item]
        table = self._bounded(groups) if scope.is_large else self._read(self._holding(), [*self.ids, *speakers])
        self.passages = table[:, 0]
        self.lengths = table[:, 1]
        self.counted = table[:, 3:]
        self.may_name_speaker = self.holds(speakers) if scope.is_large else bool(table[:, 2].any())

    def _holding(self, test: str = "p.terms && %(any)s::bigint[]") -> str:
        """OFFSET 0 leaves the planner one index to choose: that of words for a space, or else the scope's own."""
        if self.scope.is_whole_space or self.scope.is_large:
            holding = f"SELECT * FROM recall_passage p WHERE {test} AND {self.scope.of_kind}"
            return f"({holding} OFFSET 0) p WHERE {self.scope.where}"
        return (
            f"(SELECT * FROM recall_passage p WHERE {self.scope.reach} OFFSET 0) p WHERE {test} AND {self.scope.test}"
        )

    def _read(self, source: str, ids: list[int]) -> Table:
        rows = self.scope.fetch(f"{self.select} {source}", any=array_of(ids), **self.values) if ids else []
        return numpy.array(rows, dtype=numpy.int64).reshape(len(rows), 3 + len(self.ids))

    def _bounded(self, groups: list[list[int]]) -> Table:
        with self.scope.by_index():
            tables = [self._read(f"{self._holding()} LIMIT {_POSTINGS}", group) for group in groups]
            common = [group for group, table in zip(groups, tables, strict=True) if len(table) == _POSTINGS]
            if len(common) > 1:
                all_of_them = " AND ".join(f"p.terms && '{array_of(group)}'::bigint[]" for group in common)
                tables.append(self._read(f"{self._holding(all_of_them)} LIMIT {_POSTINGS}", self.ids))
            newest = f"(SELECT * FROM recall_passage p WHERE {self.scope.where} ORDER BY id DESC LIMIT {_NEWEST}) p"
            tables.append(self._read(f"{newest} WHERE p.terms && %(any)s::bigint[]", self.ids if common else []))
        self.newest = tables[-1][:, 3:]
        table = numpy.concatenate(tables)
        return table[numpy.unique(table[:, 0], return_index=True)[1]]

    def frequency(self, group: list[int]) -> int:
        """Of a word that was not read in full, it is estimated from the newest passages."""
        count = int(numpy.count_nonzero(counts_of([group], self.ids, self.counted)))
        if not self.scope.is_large or count < _POSTINGS:
            return count
        share = numpy.count_nonzero(counts_of([group], self.ids, self.newest)) / _NEWEST
        return max(_POSTINGS, round(share * assumed_size(self.scope)))

    def holds(self, ids: list[int]) -> bool:
        if not ids:
            return False
        with self.scope.by_index():
            return bool(self.scope.fetch(f"SELECT FROM {self._holding()} LIMIT 1", any=array_of(ids)))

    def best(self, terms: list[Term], count: int, mean_length: float) -> list[int]:
        scores = bm25(terms, counts_of([each.ids for each in terms], self.ids, self.counted), self.lengths, mean_length)
        order = numpy.lexsort((-self.passages, -scores))[:count]
        return self.passages[order[scores[order] > 0]].tolist()


def assumed_size(scope: Scope) -> int:
    """Past the exact limit the true size is unknown. Any larger figure ranks rare words above common ones alike."""
    return 10 * vector_indexes.EXACT_UP_TO if scope.is_large else scope.size


class QueryTerms:
    def __init__(self, space_id: UUID, scopes: list[Scope], query: Query) -> None:
        self.space_id = space_id
        asked = query.words
        every = list(dict.fromkeys([*asked, *(part for word in asked for part in word.parts)]))[:_MAX_WORDS]
        ids = {word: [term_id(space_id, form) for form in word.forms] for word in every}
        speaker = {word: term_id(space_id, speaker_term(word.text)) for word in asked}
        self.matches = [Matches(scope, list(ids.values()), list(speaker.values())) for scope in scopes]
        names = [word for word in asked if any(m.may_name_speaker and m.holds([speaker[word]]) for m in self.matches)]
        self.names = [word.text for word in names]
        self.speakers = [speaker[word] for word in names]
        frequency = {word: sum(each.frequency(ids[word]) for each in self.matches) for word in every}
        if names and len(names) == len(asked):  # Only names: find what they said, and what is said of them.
            ids = {word: [*ids[word], speaker[word]] for word in names}
            self.matches = [Matches(scope, list(ids.values()), []) for scope in scopes]
        else:
            ids = {word: ids[word] for word in _chosen([word for word in asked if word not in names], frequency)}
        size = sum(map(assumed_size, scopes))
        self.terms = [
            Term(found, math.log(1 + (max(size - frequency[word], 0) + 0.5) / (frequency[word] + 0.5)))
            for word, found in ids.items()
        ]


def _chosen(asked: list[Word], frequency: dict[Word, int]) -> list[Word]:
    """An identifier that is nowhere whole matches by its parts, but only if all are there: LC-7 is not LC-8."""
    missing = [word for word in asked if not frequency[word]]
    absent = {part for word in missing if not all(map(frequency.get, word.parts)) for part in word.parts}
    chosen = (each for word in asked for each in (word.parts if word in missing else [word]))
    return [word for word in chosen if frequency.get(word) and word not in absent]
