"""Fetches the passages that a search will rank: the best by words and by vector, and the turns around them."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy

from recall.packed_vector import PackedVector
from recall.search import matches, words
from recall.search.matches import OWNER, Matches, Table
from recall.search.names import Name
from recall.search.query import Query
from recall.search.scope import MEMORY, Scope, array_of
from recall.search.words import QueryTerms, Term

NEIGHBOURS = 2  # The turns on each side of a match that are candidates too.
_SAMPLE_SIZE = 300  # The passages from which a scope's means are taken.
_MIN_CANDIDATES = 40  # From each way of finding them.
_MIN_FROM_INDEXES = 60  # In a large scope, where those ways are not exact.
_SIMILARITY = "CASE WHEN p.embedded_by = %(key)s THEN -(p.embedding <#> %(vector)s::halfvec) END"
_COLUMNS = f"""p.id, {OWNER}, coalesce(p.sequence, -1),
    p.traits, cardinality(p.terms), date_part('epoch', p.occurred_at), coalesce({_SIMILARITY}, 'NaN')"""
_FIXED_COLUMNS = 8  # Those of `_COLUMNS`, and the role. The counts of terms follow them.
_USER = 1
_ASSISTANT = 2
_ROLE = f"""coalesce((SELECT CASE role WHEN 'user' THEN {_USER} WHEN 'assistant' THEN {_ASSISTANT} ELSE 0 END
    FROM conversations_event WHERE id = p.event_id), 0)"""


@dataclass(frozen=True)
class QueryVector:
    """A query's vector, and the key of the embedder that made it. It is empty in a keyword search."""

    value: PackedVector | None = None
    dimensions: int = 0
    embedder_key: int = 0


@dataclass(frozen=True)
class Candidates:
    """The passages to rank, as a table of numbers with a row for each. The properties name its columns."""

    table: Table
    terms: list[Term]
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
        """A column for each speaker that the query names, with 1 where they said the passage."""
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
    names = query_terms.names
    ids = matches.unique_ids([term.ids for term in terms] + [[name.said_by] for name in names])
    role = _ROLE if any(name.is_greeted for name in names) else "0"
    first_cut_by = terms + query_terms.speakers if terms else []
    is_large = any(known.scope.is_large for known in query_terms.matches)
    count = max(_MIN_FROM_INDEXES if is_large else _MIN_CANDIDATES, 2 * limit)
    if required:
        count *= 5

    by_scope = []
    for known in query_terms.matches:
        scope = known.scope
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
        if vector.value:
            sources += [_nearest_sql(part, vector, count, is_sampled=part is scope) for part in parts]
        best = array_of(_best_by_words(parts, known, first_cut_by, count))
        values = parts[-1].values | {"best": best, "key": vector.embedder_key, "vector": vector.value}
        by_scope.append(_fetch_with_neighbours(scope, sources, role, ids, values))

    table = numpy.concatenate([rows.table for rows in by_scope])
    terms, counts = _counts_and_speakers(table, ids, terms, names)
    return Candidates(
        table=numpy.column_stack([table[:, :_FIXED_COLUMNS], *counts]),
        terms=terms,
        mean_length=by_scope[0].mean_length,
        mean_similarity=by_scope[0].mean_similarity,
    )


def _counts_and_speakers(
    table: Table, ids: list[int], terms: list[Term], names: list[Name]
) -> tuple[list[Term], list[Table]]:
    """Returns the terms to rank by, and from the counts of `ids` the columns of `Candidates.counts` and `said_by`."""
    counts = table[:, _FIXED_COLUMNS:]
    term_counts = matches.counts_by_group([term.ids for term in terms], ids, counts)
    said_by = []
    for name in names:
        said, is_there = _speaker_of(name, table, is_marked=counts[:, ids.index(name.said_by)] > 0)
        said_by.append(said)
        term_counts[numpy.ix_(is_there, [term.name is name for term in terms])] = 0
    # A name that matches nowhere is no part of what a passage could hold of the query.
    kept = [column for column, term in enumerate(terms) if term.name is None or term_counts[:, column].any()]
    return [terms[column] for column in kept], [term_counts[:, kept], *said_by]


def _speaker_of(name: Name, table: Table, *, is_marked: Table) -> tuple[Table, Table]:
    """Returns for each candidate whether a named speaker said it, and whether they take part in its session."""
    owners = table[:, 1]
    is_memory = table[:, 2] < 0
    roles = numpy.where(is_memory, _USER, table[:, 7])
    said = is_marked
    is_there = name.takes_part_in(owners) | numpy.isin(owners, owners[is_marked])
    for role, sessions in ((_USER, name.is_user_in), (_ASSISTANT, name.is_assistant_in)):
        is_greeted = numpy.isin(owners, sessions)
        # If most sessions greet the name, the others are with the same person.
        if 2 * len(set(owners[is_greeted])) > len(set(owners[~is_memory])):
            is_greeted |= ~is_there
            is_there = is_there | is_greeted
        said = said | (is_greeted & (roles == role))
    return said, is_there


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
        found = known if scope is known.scope else matches.Reader([term.ids for term in terms], []).read(scope)
        best += words.best(found, terms, count)
    return best


def _newest_sql(scope: Scope, count: int) -> str:
    return f"(SELECT p.id FROM recall_passage p WHERE {scope.where} ORDER BY p.id + 0 DESC LIMIT {count})"


def _nearest_sql(scope: Scope, vector: QueryVector, count: int, *, is_sampled: bool) -> str:
    """Returns a subquery for the ids of the passages whose vectors are nearest to the query's.

    `is_sampled` says that the statement's `sample` is from this scope.
    """
    embedded = f"FROM recall_passage p WHERE {scope.index_sql} AND p.embedded_by = %(key)s"
    if scope.is_large:
        cast = f"halfvec({vector.dimensions})"
        in_index = f"p.space_id = %(space)s AND {scope.kind_sql}"
        by_index = f"ORDER BY p.embedding::{cast} <#> %(vector)s::{cast}"
        return f"(SELECT p.id {embedded} AND {scope.filter_sql} AND {in_index} {by_index} LIMIT {count})"
    exactly = "ORDER BY p.embedding <#> %(vector)s::halfvec"  # No index has this expression.
    if scope.kind == MEMORY:  # Filtering a memory takes far longer than comparing it, so only the best are filtered.
        return f"(SELECT p.id FROM (SELECT * {embedded} {exactly} OFFSET 0) p WHERE {scope.filter_sql} LIMIT {count})"
    if is_sampled and scope.is_whole_space and scope.size > 2 * _SAMPLE_SIZE:
        # The best of the scope are at least as near as the best of its sample, so most passages need no sorting.
        in_sample = f"SELECT -similarity FROM sample ORDER BY 1 OFFSET {count - 1} LIMIT 1"
        embedded += f" AND p.embedding <#> %(vector)s::halfvec <= coalesce(({in_sample}), 'Infinity')"
    return f"(SELECT p.id {embedded} AND {scope.filter_sql} {exactly} LIMIT {count})"


def _fetch_with_neighbours(
    scope: Scope, sources: list[str], role: str, ids: list[int], values: dict[str, Any]
) -> _ScopeRows:
    """Fetches the passages that the subqueries in `sources` find, and the first passage of each turn around them."""
    count_columns, term_values = matches.count_columns(ids)
    sql = f"""
        WITH sample AS MATERIALIZED (
            SELECT cardinality(p.terms) AS length, {_SIMILARITY} AS similarity
            FROM recall_passage p WHERE {scope.where} LIMIT {_SAMPLE_SIZE}
        ), found AS MATERIALIZED (
            SELECT id, session_id, sequence FROM recall_passage WHERE id = ANY(ARRAY({" UNION ALL ".join(sources)}))
        ), around AS (
            SELECT id FROM found UNION ALL SELECT near.id FROM found, LATERAL (
                SELECT id FROM recall_passage WHERE session_id = found.session_id AND start = 0
                AND sequence BETWEEN found.sequence - {NEIGHBOURS} AND found.sequence + {NEIGHBOURS} OFFSET 0) near
        )
        SELECT string_agg(array_send(ARRAY[{_COLUMNS}, {role}{count_columns}]::float8[]), ''),
            (SELECT ARRAY[avg(length), avg(similarity)] FROM sample)
        FROM (SELECT * FROM recall_passage WHERE id = ANY(ARRAY(TABLE around)) OFFSET 0) p WHERE {scope.filter_sql}"""
    with scope.forcing_indexes():
        [(packed, (mean_length, mean_similarity))] = scope.fetch(sql, **term_values, **values)
    table = matches.unpack(packed, _FIXED_COLUMNS + len(ids), numpy.float64)
    return _ScopeRows(table, mean_length or 1.0, mean_similarity or 0.0)
