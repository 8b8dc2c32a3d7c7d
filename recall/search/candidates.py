"""Fetches the passages that a search will rank: the best by words and by vector, and the turns around them."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy

from recall.search import words
from recall.search.query import Query
from recall.search.scope import MEMORY, Scope, array_of
from recall.search.words import Matches, QueryTerms, Table, Term

NEIGHBOURS = 2  # The turns on each side of a match that are candidates too.
_SAMPLE_SIZE = 300  # The passages from which a scope's means are taken.
_MIN_CANDIDATES = 60  # From each way of finding them.
_USUAL_LENGTH = 25.0  # In terms. The first cut by words is made before a scope's own mean is known.
_SIMILARITY = "CASE WHEN p.embedded_by = %(key)s THEN -(p.embedding <#> %(vector)s::halfvec) END"
_COLUMNS = f"""p.id, uuid_hash_extended(coalesce(p.session_id, p.memory_id), 0) >> 12, coalesce(p.sequence, -1),
    p.traits, cardinality(p.terms), date_part('epoch', p.occurred_at), coalesce({_SIMILARITY}, 'NaN')"""
_FIXED_COLUMNS = 7  # Those of `_COLUMNS`. The counts of terms follow them.


@dataclass(frozen=True)
class QueryVector:
    """A query's vector as an SQL literal, and the key of the embedder that made it. It is empty in a keyword search."""

    literal: str | None = None
    dimensions: int = 0
    embedder_key: int = 0


@dataclass(frozen=True)
class Candidates:
    """The passages to rank, as a table of numbers with a row for each. The properties name its columns."""

    table: Table
    terms: list[Term]
    speaker_count: int  # How many speakers the query names.
    mean_length: float
    mean_similarity: float

    ids = property(lambda self: self.table[:, 0].astype(numpy.int64))
    owners = property(lambda self: self.table[:, 1], doc="A hash of the session, or of the memory.")
    sequences = property(lambda self: self.table[:, 2].astype(numpy.int64), doc="-1 for a memory.")
    traits = property(lambda self: self.table[:, 3].astype(numpy.int64))
    lengths = property(lambda self: self.table[:, 4])
    times = property(lambda self: self.table[:, 5])
    similarities = property(lambda self: self.table[:, 6], doc="NaN without a vector.")

    @property
    def counts(self) -> Table:
        """How often each passage holds each of `terms`."""
        return self.table[:, _FIXED_COLUMNS : _FIXED_COLUMNS + len(self.terms)]

    @property
    def said_by(self) -> Table:
        """For each speaker that the query names, above zero where they said the passage."""
        return self.table[:, _FIXED_COLUMNS + len(self.terms) :]

    def only(self, rows: Any) -> "Candidates":
        return replace(self, table=self.table[rows])


@dataclass(frozen=True)
class _ScopeRows:
    """The candidates of one scope, with a column of counts for each term id, and the means of that scope."""

    table: Table
    mean_length: float
    mean_similarity: float


def gather(
    query: Query, query_terms: QueryTerms, vector: QueryVector, *, by_words: bool, limit: int, required: list[int]
) -> Candidates:
    """Fetches the candidates of every scope, with one query for each.

    `required` are the term ids that every candidate must hold: those of quoted phrases.
    """
    terms = query_terms.terms if by_words else []
    groups = [term.ids for term in terms] + [[speaker] for speaker in query_terms.speakers]
    ids = words.unique_ids(groups)
    count = max(_MIN_CANDIDATES, 2 * limit)
    if required:
        count *= 5

    by_scope = []
    for matches in query_terms.matches:
        scope = matches.scope
        if required:
            scope = scope.narrowed("p.terms @> %(required)s::bigint[]", required=array_of(required))
        # The period that a query names gets candidates of its own, beside those of the whole scope.
        parts = [scope]
        bounds = query.period.bounds() if query.period else None
        if bounds:
            parts.append(_during(scope, *bounds))

        sources = ["SELECT unnest(%(best)s::bigint[])"]
        if required:
            sources.append(_newest_sql(scope, count))
        if vector.literal:
            sources += [_nearest_sql(part, vector, count) for part in parts]
        best = array_of(_best_by_words(parts, matches, terms, count))
        values = parts[-1].values | {"best": best, "key": vector.embedder_key, "vector": vector.literal}
        by_scope.append(_fetch_with_neighbours(scope, sources, ids, values))

    table = numpy.concatenate([rows.table for rows in by_scope])
    counts = words.counts_by_group(groups, ids, table[:, _FIXED_COLUMNS:])
    return Candidates(
        table=numpy.concatenate([table[:, :_FIXED_COLUMNS], counts], axis=1),
        terms=terms,
        speaker_count=len(query_terms.speakers),
        mean_length=by_scope[0].mean_length,
        mean_similarity=by_scope[0].mean_similarity,
    )


def _during(scope: Scope, first: datetime, last: datetime) -> Scope:
    """Narrows a scope to a period. A large one is measured again, since a short period of it is a small scope."""
    between = "p.occurred_at BETWEEN %(first)s AND %(last)s"
    if scope.is_large and scope.is_whole_space:
        return scope.narrowed_by_index(between, first=first, last=last).measured()
    return scope.narrowed(between, first=first, last=last)


def _best_by_words(scopes: list[Scope], known: Matches, terms: list[Term], count: int) -> list[int]:
    """Returns the ids of each scope's best passages by BM25. The matches of `known.scope` are not read again."""
    if not terms:
        return []
    best = []
    for scope in scopes:
        matches = known if scope is known.scope else words.read_matches(scope, [term.ids for term in terms], [])
        best += matches.best(terms, count, _USUAL_LENGTH)
    return best


def _newest_sql(scope: Scope, count: int) -> str:
    return f"(SELECT p.id FROM recall_passage p WHERE {scope.where} ORDER BY p.id + 0 DESC LIMIT {count})"


def _nearest_sql(scope: Scope, vector: QueryVector, count: int) -> str:
    """Returns a subquery for the ids of the passages whose vectors are nearest to the query's."""
    embedded = f"FROM recall_passage p WHERE {scope.index_sql} AND p.embedded_by = %(key)s"
    if scope.is_large:
        cast = f"halfvec({vector.dimensions})"
        in_index = f"p.space_id = %(space)s AND {scope.kind_sql}"
        by_index = f"ORDER BY p.embedding::{cast} <#> %(vector)s::{cast}"
        return f"(SELECT p.id {embedded} AND {scope.filter_sql} AND {in_index} {by_index} LIMIT {count})"
    exactly = "ORDER BY p.embedding <#> %(vector)s::halfvec"  # No index has this expression.
    if scope.kind == MEMORY:  # Filtering a memory takes far longer than comparing it, so only the best are filtered.
        return f"(SELECT p.id FROM (SELECT * {embedded} {exactly} OFFSET 0) p WHERE {scope.filter_sql} LIMIT {count})"
    return f"(SELECT p.id {embedded} AND {scope.filter_sql} {exactly} LIMIT {count})"


def _fetch_with_neighbours(scope: Scope, sources: list[str], ids: list[int], values: dict[str, Any]) -> _ScopeRows:
    """Fetches the passages that the subqueries in `sources` find, and the first passage of each turn around them."""
    count_columns, term_values = words.count_columns(ids)
    sql = f"""
        WITH found AS MATERIALIZED (
            SELECT id, session_id, sequence FROM recall_passage WHERE id = ANY(ARRAY({" UNION ALL ".join(sources)}))
        ), around AS (
            SELECT id FROM found UNION ALL SELECT near.id FROM found, LATERAL (
                SELECT id FROM recall_passage WHERE session_id = found.session_id AND start = 0
                AND sequence BETWEEN found.sequence - {NEIGHBOURS} AND found.sequence + {NEIGHBOURS} OFFSET 0) near
        ), sample AS (SELECT * FROM recall_passage p WHERE {scope.where} LIMIT {_SAMPLE_SIZE})
        SELECT string_agg(array_send(ARRAY[{_COLUMNS}{count_columns}]::float8[]), ''),
            (SELECT ARRAY[avg(cardinality(p.terms)), avg({_SIMILARITY})] FROM sample p)
        FROM (SELECT * FROM recall_passage WHERE id = ANY(ARRAY(TABLE around)) OFFSET 0) p WHERE {scope.filter_sql}"""
    with scope.forcing_indexes():
        [(packed, (mean_length, mean_similarity))] = scope.fetch(sql, **term_values, **values)
    table = _unpack(packed or b"", _FIXED_COLUMNS + len(ids))
    return _ScopeRows(table, mean_length or 1.0, mean_similarity or 0.0)


def _unpack(packed: bytes, column_count: int) -> Table:
    """Reads arrays in PostgreSQL's binary format as a table. One such value is quicker than hundreds of rows."""
    cell = [("length", ">i4"), ("number", ">f8")]
    row = numpy.dtype([("header", "V20"), ("cells", cell, (column_count,))])
    return numpy.frombuffer(packed, row)["cells"]["number"].astype(float)
