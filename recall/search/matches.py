"""Reads the passages that hold a query's terms from the index, as a table of numbers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy

from recall.search.scope import Scope, array_of

_POSTINGS = 1_000  # In a large scope, the matches that are read for a word that has more.
_NEWEST = 3_000  # There, these passages are read too: an index gives a common word's oldest matches.
_HOLDS_ANY = "p.terms && %(any)s::bigint[]"
# A hash of the session or the memory, short enough for a float to hold.
OWNER = "uuid_hash_extended(coalesce(p.session_id, p.memory_id), 0) >> 12"
_COLUMNS = f"p.id, cardinality(p.terms), p.traits, {OWNER}"
_FIXED_COLUMNS = 4  # Those of `_COLUMNS`. The counts of terms follow them.

Table = Any  # A NumPy array with a row for each passage.
Group = list[int]  # The term ids of one word's forms. Any of them counts as that word.


@dataclass(frozen=True)
class Matches:
    """The passages of one scope that hold any of `ids`: all of them, or in a large scope a bounded number."""

    scope: Scope
    ids: list[int]
    table: Table
    newest: "Matches | None" = None  # In a large scope, the matches among its newest passages.

    passage_ids = property(lambda self: self.table[:, 0])
    lengths = property(lambda self: self.table[:, 1])
    traits = property(lambda self: self.table[:, 2])
    owners = property(lambda self: self.table[:, 3])

    @cached_property
    def _holder_counts(self) -> dict[int, int]:
        """For each term id, how many of the passages hold it."""
        return dict(zip(self.ids, (self.table[:, _FIXED_COLUMNS:] > 0).sum(axis=0).tolist(), strict=True))

    def counts(self, groups: list[Group]) -> Table:
        """Returns how often each passage holds each of these words."""
        return counts_by_group(groups, self.ids, self.table[:, _FIXED_COLUMNS:])

    def holds_any(self, ids: list[int]) -> bool:
        return any(self._holder_counts[each] for each in ids)

    def holding(self, term: int) -> "Matches":
        return replace(self, table=self.table[self.counts([[term]])[:, 0] > 0])

    def frequency(self, group: Group) -> int:
        """Counts the passages that hold a word. If they were not all read, it estimates from the newest passages."""
        count = self._holder_counts[group[0]] if len(group) == 1 else int(numpy.count_nonzero(self.counts([group])))
        if self.newest is None or count < _POSTINGS:
            return count
        share = self.newest.frequency(group) / _NEWEST
        return max(_POSTINGS, round(share * self.scope.assumed_size))


def read(scope: Scope, groups: list[Group], marks: list[int]) -> Matches:
    """Reads the passages of a scope that hold any of these words or marks. A small scope takes one query.

    `marks` are the terms for speakers' names, which a passage holds at most once, and most scopes not at all.
    """
    word_ids = unique_ids(groups)
    ids = word_ids + marks
    columns, values = count_columns(word_ids, marks)

    def read_from(source: str, any_of: list[int]) -> Table:
        packed = None
        if any_of:
            sql = f"SELECT string_agg(array_send(ARRAY[{_COLUMNS}{columns}]::bigint[]), '') FROM {source}"
            [(packed,)] = scope.fetch(sql, any=array_of(any_of), **values)
        return unpack(packed, _FIXED_COLUMNS + len(ids), numpy.int64)

    if not scope.is_large:
        return Matches(scope, ids, read_from(_passages_where(scope, _HOLDS_ANY), ids))

    # In a large scope: some matches of each word, some that hold all the common words, and the newest that hold any.
    def read_some(condition: str, any_of: list[int]) -> Table:
        return read_from(f"(SELECT * FROM {_passages_where(scope, condition)} LIMIT {_POSTINGS}) p", any_of)

    with scope.forcing_indexes():
        tables = [read_some(_HOLDS_ANY, group) for group in groups]
        common = [group for group, table in zip(groups, tables, strict=True) if len(table) == _POSTINGS]
        if len(common) > 1:
            holds_all = " AND ".join(f"p.terms && '{array_of(group)}'::bigint[]" for group in common)
            tables.append(read_some(holds_all, word_ids))
        tables.append(read_some(_HOLDS_ANY, marks))
        if len(tables[-1]) == _POSTINGS:  # One speaker may have crowded out the others.
            seen = Matches(scope, ids, tables[-1])
            tables += [read_some(_HOLDS_ANY, [mark]) for mark in marks if not seen.holds_any([mark])]
            common.append(marks)
        latest = f"(SELECT * FROM recall_passage p WHERE {scope.where} ORDER BY id DESC LIMIT {_NEWEST}) p"
        newest = read_from(f"{latest} WHERE {_HOLDS_ANY}", unique_ids([word_ids, *common]) if common else [])
    table = numpy.concatenate([*tables, newest])
    _, first_rows = numpy.unique(table[:, 0], return_index=True)
    return Matches(scope, ids, table[first_rows], Matches(scope, ids, newest))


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


def count_columns(word_ids: list[int], marks: list[int]) -> tuple[str, dict[str, int]]:
    """Returns SQL columns that say how often the passage `p` holds each term id, and their parameters."""
    values = {f"term_{number}": each for number, each in enumerate(word_ids + marks)}
    columns = ""
    for number, name in enumerate(values):
        holds = f"%({name})s::bigint = ANY(p.terms)"
        if number < len(word_ids):  # Counting takes several times as long as looking.
            columns += f", CASE WHEN {holds} THEN cardinality(array_positions(p.terms, %({name})s::bigint)) ELSE 0 END"
        else:
            columns += f", ({holds})::int"
    return columns, values


def counts_by_group(groups: list[Group], ids: list[int], counts: Table) -> Table:
    """Turns a column of counts for each of `ids` into one for each group, which holds the highest of its ids'."""
    by_group = counts[:, [ids.index(group[0]) for group in groups]]
    for column, group in enumerate(groups):
        if len(group) > 1:
            by_group[:, column] = counts[:, [ids.index(each) for each in group]].max(axis=1)
    return by_group


def unpack(packed: bytes | None, column_count: int, kind: Any) -> Table:
    """Reads arrays in PostgreSQL's binary format as a table. One such value is quicker than hundreds of rows."""
    cell = [("length", ">i4"), ("number", numpy.dtype(kind).newbyteorder(">"))]
    row = numpy.dtype([("header", "V20"), ("cells", cell, (column_count,))])
    return numpy.frombuffer(packed or b"", row)["cells"]["number"].astype(kind)
