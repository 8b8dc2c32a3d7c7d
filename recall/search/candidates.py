"""The database's part of a search: the best by BM25 and by vector, with their neighbours and what scoring needs."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

from django.db import connection, transaction
from django.db.models import Avg, BooleanField, FloatField, IntegerField, Q, QuerySet, Value
from django.db.models.expressions import RawSQL

from recall.models import Passage, vector_literal
from recall.search.query import Query, Word
from recall.services import vector_indexes
from recall.services.indexing import speaker_term, term_id

K1, B = 1.2, 0.4  # Turns vary in length for reasons of their own, so length counts for less than is usual.
_POSTINGS = 3_000  # Matches that are scored for a word that has more.
_SAMPLE = 1_000
_BEST = 60
_REACH = 2
_TERMS = '"recall_passage"."terms"'

Scope = QuerySet[Passage]


@dataclass(frozen=True)
class Term:
    ids: list[int]
    idf: float
    is_common: bool

    def count_sql(self) -> str:
        return (
            "GREATEST("
            + ", ".join(f"cardinality(array_positions({_TERMS}, {each}::bigint))" for each in self.ids)
            + ")"
        )


@dataclass(frozen=True)
class Probe:
    """A query's vector, and the key of the embedder that made it."""

    vector: list[float]
    key: int

    def similarity(self) -> RawSQL:
        """Null for a passage that has no vector from this embedder."""
        comparable = f'"recall_passage"."embedded_by" = {self.key}'
        product = '-("recall_passage"."embedding" <#> %s::halfvec)'
        return RawSQL(f"CASE WHEN {comparable} THEN {product} END", [vector_literal(self.vector)], FloatField())


@dataclass(frozen=True)
class Candidate:
    id: int
    session_id: UUID | None
    event_id: UUID | None
    memory_id: UUID | None
    version: int
    sequence: int | None
    start: int
    end: int
    occurred_at: datetime
    traits: int
    length: int
    similarity: float | None
    counts: list[int]  # Of each of the query's terms, and then of each speaker that it names.


def _contains_any(ids: list[int]) -> Q:
    return Q(terms__overlap=ids)


class Retrieval:
    """One query against some scopes. Every statement reads a bounded number of rows, or goes through an index."""

    def __init__(self, space_id: UUID, scopes: list[Scope], query: Query) -> None:
        self.space_id, self.query = space_id, query
        self.sizes = [scope[: vector_indexes.EXACT_UP_TO + 1].count() for scope in scopes]
        self.scopes = [scope for scope, size in zip(scopes, self.sizes, strict=True) if size]
        self.sizes = [size for size in self.sizes if size]
        self.size = sum(self.sizes)
        self.names: list[str] = []
        self.terms: list[Term] = []
        self.mean_length, self.mean_similarity = 1.0, 0.0
        if self.scopes:
            self._weigh_words()

    def _ids(self, word: Word) -> list[int]:
        return [term_id(self.space_id, form) for form in word.forms]

    def _speaker(self, name: str) -> int:
        return term_id(self.space_id, speaker_term(name))

    def _frequencies(self, groups: list[list[int]]) -> list[int]:
        """How many passages hold any id of each group. In a large scope, counted up to _POSTINGS."""
        totals = [0] * len(groups)
        tests = [f"terms && ARRAY{ids}::bigint[]" for ids in groups]
        for scope, size in zip(self.scopes, self.sizes, strict=True) if groups else ():
            inner, parameters = scope.values("terms").query.sql_with_params()
            if size <= vector_indexes.EXACT_UP_TO:
                counts = ", ".join(f"count(*) FILTER (WHERE {test})" for test in tests)
                anywhere = [each for ids in groups for each in ids]
                statement = f"SELECT {counts} FROM scope WHERE terms && ARRAY{anywhere}::bigint[]"
            else:
                few = (
                    f"(SELECT count(*) FROM (SELECT FROM scope WHERE {test} LIMIT {_POSTINGS}) few)" for test in tests
                )
                statement = f"SELECT {', '.join(few)}"
            with connection.cursor() as cursor:
                cursor.execute(f"WITH scope AS NOT MATERIALIZED ({inner}) {statement}", parameters)
                totals = [total + count for total, count in zip(totals, cursor.fetchone(), strict=True)]
        return totals

    def _weigh_words(self) -> None:
        asked = self.query.words
        every = list(dict.fromkeys(each for word in asked for each in (word, *word.parts)))
        counted = self._frequencies([*map(self._ids, every), *([self._speaker(word.text)] for word in asked)])
        frequency = dict(zip(every, counted, strict=False))
        names = [word for word, count in zip(asked, counted[len(every) :], strict=True) if count]
        self.names = [word.text for word in names]
        chosen = [each for word in asked if word not in names for each in ((word,) if frequency[word] else word.parts)]
        # An identifier that is nowhere whole matches by its parts only if all of them are there: LC-7 is not LC-8.
        absent = {
            part
            for word in asked
            if not frequency[word] and not all(map(frequency.get, word.parts))
            for part in word.parts
        }
        ids = {word: self._ids(word) for word in chosen if frequency[word] and word not in absent}
        if len(names) == len(asked):  # Only names: find what they said, and what is said of them.
            ids = {word: [*self._ids(word), self._speaker(word.text)] for word in names}
        # Past the exact limit the true size is unknown. Any larger figure ranks rare words above common ones alike.
        size = self.size * (10 if max(self.sizes) > vector_indexes.EXACT_UP_TO else 1)
        for word, found in ids.items():
            count = frequency[word] * (1 if frequency[word] < _POSTINGS or size == self.size else 10)
            self.terms.append(
                Term(found, math.log(1 + (max(size - count, 0) + 0.5) / (count + 0.5)), frequency[word] >= _POSTINGS)
            )

    def _bm25(self) -> RawSQL:
        damping = f"{K1} * ({1 - B} + {B} * cardinality({_TERMS}) / {self.mean_length}::float)"
        parts = [
            f"{term.idf * (K1 + 1)} * {term.count_sql()} / ({term.count_sql()} + {damping})" for term in self.terms
        ]
        return RawSQL(" + ".join(parts), [], FloatField())

    def _by_words(self, scope: Scope, count: int) -> list[Any]:
        rare = [each for term in self.terms if not term.is_common for each in term.ids]
        common = [_contains_any(term.ids) for term in self.terms if term.is_common]
        pools = [scope.filter(_contains_any(rare))] if rare else []
        if common:  # Of a common word's matches, those that have all such words, and the newest.
            any_common = _contains_any([each for term in self.terms if term.is_common for each in term.ids])
            few = [scope.filter(*common)[:_POSTINGS]] * (len(common) > 1) + [
                scope.filter(any_common).order_by("-id")[:_POSTINGS]
            ]
            pools += [Passage.objects.filter(id__in=each.values("id")) for each in few]
        return [row for pool in pools for row in _places(pool.order_by(self._bm25().desc(), "-id"), count)]

    def _by_vector(self, scope: Scope, size: int, probe: Probe, count: int) -> list[Any]:
        embedded = scope.filter(embedded_by=probe.key, embedding__isnull=False)
        if size <= vector_indexes.EXACT_UP_TO:  # Written so that no index applies: a narrow scope is scanned exactly.
            return _places(embedded.order_by(probe.similarity().desc()), count)
        typed = f"halfvec({len(probe.vector)})"
        distance = RawSQL(
            f'"recall_passage"."embedding"::{typed} <#> %s::{typed}', [vector_literal(probe.vector)], FloatField()
        )
        with transaction.atomic(), connection.cursor() as cursor:
            # The scan goes on until enough rows pass the filters.
            cursor.execute("SET LOCAL hnsw.ef_search = 200; SET LOCAL hnsw.iterative_scan = relaxed_order")
            return _places(embedded.filter(space_id=self.space_id).order_by(distance), count)

    def gather(self, probe: Probe | None, *, by_words: bool, limit: int, required: list[int]) -> list[Candidate]:
        """`required` are terms that every candidate must hold: those of quoted phrases."""
        if not self.scopes:
            return []
        sample = self.scopes[0].annotate(length=_length(), similarity=probe.similarity() if probe else Value(0.0))
        means = sample[:_SAMPLE].aggregate(mean_length=Avg("length"), mean_similarity=Avg("similarity"))
        self.mean_length, self.mean_similarity = float(means["mean_length"] or 1), means["mean_similarity"] or 0.0
        self.terms = self.terms if by_words else []
        count, candidates = max(_BEST, 2 * limit) * (5 if required else 1), []
        bounds = self.query.period and self.query.period.bounds()
        for scope, size in zip(self.scopes, self.sizes, strict=True):
            scope = scope.filter(terms__contains=required) if required else scope
            found = _places(scope.order_by("-id"), count) if required else []
            for part in (scope, *([scope.filter(occurred_at__range=bounds)] if bounds else [])):
                found += self._by_words(part, count) + (self._by_vector(part, size, probe, count) if probe else [])
            candidates += self._describe(scope, found, probe)
        return candidates

    def _describe(self, scope: Scope, found: list[Any], probe: Probe | None) -> list[Candidate]:
        around = {
            (session, sequence + step)
            for _, session, sequence in found
            if session is not None
            for step in range(-_REACH, _REACH + 1)
        }
        with connection.cursor() as cursor:  # Of a neighbour, only the first piece.
            cursor.execute(
                "SELECT (SELECT id FROM recall_passage WHERE session_id = place.session AND sequence = place.sequence"
                " AND start = 0) FROM unnest(%s::uuid[], %s::int[]) AS place (session, sequence)",
                [[each[0] for each in around], [each[1] for each in around]],
            )
            ids = {row[0] for row in (*found, *cursor.fetchall())} - {None}
        wanted = RawSQL('"recall_passage"."id" = ANY(%s::bigint[])', [list(ids)], BooleanField())
        counted = [*self.terms, *(Term([self._speaker(name)], 0, False) for name in self.names)]
        rows = scope.filter(wanted).annotate(
            length=_length(),
            similarity=probe.similarity() if probe else Value(None, FloatField()),
            counts=RawSQL("ARRAY[" + ", ".join(term.count_sql() for term in counted) + "]::int[]", []),
        )
        return [Candidate(**row) for row in rows.values(*Candidate.__dataclass_fields__)] if found else []


def _length() -> RawSQL:
    return RawSQL(f"cardinality({_TERMS})", [], IntegerField())


def _places(ordered: Scope, count: int) -> list[Any]:
    return list(ordered.values_list("id", "session_id", "sequence")[:count])
