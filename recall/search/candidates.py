"""The database's part of a search: the best by BM25 and by vector, with their neighbours and what scoring needs."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy

from recall.search import words
from recall.search.query import Query
from recall.search.scope import MEMORY, Scope, array_of
from recall.search.words import Matches, QueryTerms, Table, Term

_SAMPLE = 300
_BEST = 60
REACH = 2
_USUAL_LENGTH = 25.0  # In terms. The first cut by words is made before a scope's own mean is known.
_SIMILARITY = "CASE WHEN p.embedded_by = %(key)s THEN -(p.embedding <#> %(vector)s::halfvec) END"
_COLUMNS = f"""p.id, uuid_hash_extended(coalesce(p.session_id, p.memory_id), 0) >> 12, coalesce(p.sequence, -1),
    p.traits, cardinality(p.terms), date_part('epoch', p.occurred_at), coalesce({_SIMILARITY}, 'NaN')"""


@dataclass(frozen=True)
class QueryVector:
    """A query's vector as SQL reads it, and the key of the embedder that made it."""

    vector: str | None = None
    dimensions: int = 0
    key: int = 0


@dataclass(frozen=True)
class Candidates:
    """A column for each of their properties."""

    table: Table
    terms: list[Term]
    names: int
    mean_length: float
    mean_similarity: float

    ids = property(lambda self: self.table[:, 0].astype(numpy.int64))
    owners = property(lambda self: self.table[:, 1], doc="A hash of the session, or of the memory.")
    sequences = property(lambda self: self.table[:, 2].astype(numpy.int64), doc="-1 for a memory.")
    traits = property(lambda self: self.table[:, 3].astype(numpy.int64))
    lengths = property(lambda self: self.table[:, 4])
    times = property(lambda self: self.table[:, 5])
    similarities = property(lambda self: self.table[:, 6], doc="NaN without a vector.")
    counts = property(lambda self: self.table[:, 7 : 7 + len(self.terms)], doc="Of each term.")
    said_by = property(lambda self: self.table[:, 7 + len(self.terms) :], doc="Each speaker that the query names.")

    def only(self, rows: Any) -> "Candidates":
        return Candidates(self.table[rows], self.terms, self.names, self.mean_length, self.mean_similarity)


def _nearest(scope: Scope, probe: QueryVector, count: int) -> str:
    embedded = f"FROM recall_passage p WHERE {scope.reach} AND p.embedded_by = %(key)s"
    exactly = "ORDER BY p.embedding <#> %(vector)s::halfvec"  # No index has it.
    typed = f"halfvec({probe.dimensions})"
    if scope.is_large:
        by_index = (
            f"AND p.space_id = %(space)s AND {scope.of_kind} ORDER BY p.embedding::{typed} <#> %(vector)s::{typed}"
        )
        return f"(SELECT p.id {embedded} AND {scope.test} {by_index} LIMIT {count})"
    if scope.kind == MEMORY:  # Testing a memory takes far longer than comparing it, so only the best are tested.
        return f"(SELECT p.id FROM (SELECT * {embedded} {exactly} OFFSET 0) p WHERE {scope.test} LIMIT {count})"
    return f"(SELECT p.id {embedded} AND {scope.test} {exactly} LIMIT {count})"


def _describe(scope: Scope, sources: list[str], ids: list[int], **values: Any) -> tuple[Table, float, float]:
    """What the sources find, and the first piece of each of their neighbours. Then the scope's two means."""
    columns, terms = words.counting(ids)
    sql = f"""
        WITH found AS MATERIALIZED (
            SELECT id, session_id, sequence FROM recall_passage WHERE id = ANY(ARRAY({" UNION ALL ".join(sources)}))
        ), around AS (
            SELECT id FROM found UNION ALL SELECT near.id FROM found, LATERAL (
                SELECT id FROM recall_passage WHERE session_id = found.session_id AND start = 0
                AND sequence BETWEEN found.sequence - {REACH} AND found.sequence + {REACH} OFFSET 0) near
        ), sample AS (SELECT * FROM recall_passage p WHERE {scope.where} LIMIT {_SAMPLE})
        SELECT string_agg(array_send(ARRAY[{_COLUMNS}{columns}]::float8[]), ''),
            (SELECT ARRAY[avg(cardinality(p.terms)), avg({_SIMILARITY})] FROM sample p)
        FROM (SELECT * FROM recall_passage WHERE id = ANY(ARRAY(TABLE around)) OFFSET 0) p WHERE {scope.test}"""
    with scope.by_index():
        [(packed, means)] = scope.fetch(sql, **terms, **values)
    # One value in place of hundreds of rows. Each array is a header, and then a length before each number.
    layout = numpy.dtype([("header", "V20"), ("cells", [("length", ">i4"), ("number", ">f8")], (7 + len(ids),))])
    return numpy.frombuffer(packed or b"", layout)["cells"]["number"].astype(float), means[0] or 1.0, means[1] or 0.0


def _during(scope: Scope, first: datetime, last: datetime) -> Scope:
    """A short period of a large space is a small scope."""
    between = "p.occurred_at BETWEEN %(first)s AND %(last)s"
    if scope.is_large and scope.is_whole_space:
        return scope.reached_by(between, first=first, last=last).measured()
    return scope.narrowed(between, first=first, last=last)


def gather(
    wording: QueryTerms, query: Query, probe: QueryVector, *, by_words: bool, limit: int, required: list[int]
) -> Candidates:
    """`required` are terms that every candidate must hold: those of quoted phrases."""
    terms = wording.terms if by_words else []
    bounds = query.period and query.period.bounds()
    groups = [*(term.ids for term in terms), *([each] for each in wording.speakers)]
    ids = list(dict.fromkeys(each for group in groups for each in group))
    count = max(_BEST, 2 * limit) * (5 if required else 1)
    described = []
    for matches in wording.matches:
        scope = matches.scope
        best = []
        sources = ["SELECT unnest(%(best)s::bigint[])"]
        if required:
            scope = scope.narrowed("p.terms @> %(required)s::bigint[]", required=array_of(required))
            sources.append(
                f"(SELECT p.id FROM recall_passage p WHERE {scope.where} ORDER BY p.id + 0 DESC LIMIT {count})"
            )
        parts = [scope]
        if bounds:
            parts.append(_during(scope, *bounds))
        for part in parts:
            if terms:
                own = matches if part is matches.scope else Matches(part, [term.ids for term in terms], [])
                best += own.best(terms, count, _USUAL_LENGTH)
            sources += [_nearest(part, probe, count)] if probe.vector else []
        values = parts[-1].values | {"best": array_of(best), "key": probe.key, "vector": probe.vector}
        described.append(_describe(scope, sources, ids, **values))
    table = numpy.concatenate([each[0] for each in described])
    table = numpy.concatenate([table[:, :7], words.counts_of(groups, ids, table[:, 7:])], axis=1)
    return Candidates(table, terms, len(wording.speakers), *described[0][1:])
