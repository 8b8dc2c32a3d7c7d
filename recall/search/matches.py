"""Reads the passages that hold a query's terms from the index, as a table of numbers."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy

from recall.search.scope import Scope, array_of
from recall.services.indexing import MAX_MARKS

_POSTINGS = 1_000  # In a large scope, the matches that are read for a word that has more.
_NEWEST = 3_000  # There, these passages are read too: an index gives a common word's oldest matches.
_HOLDS_ANY = "p.terms && %(any)s::bigint[]"
# The same without the index of terms, where each pair of terms is compared.
_HOLDS_WORD_OR_MARK = f"""(p.terms && %(words)s::bigint[]
    OR p.terms[cardinality(p.terms) - {MAX_MARKS - 1}:] && %(marks)s::bigint[])"""
# A hash of the session or the memory, short enough for a float to hold.
OWNER = "uuid_hash_extended(coalesce(p.session_id, p.memory_id), 0) >> 12"
_COLUMNS = f"p.id, cardinality(p.terms), p.traits, {OWNER}"
_FIXED_COLUMNS = 4  # Those of `_COLUMNS`. The counts of terms follow them.
_LAST_TERMS = "".join(f", coalesce(p.terms[cardinality(p.terms) - {back}], 0)" for back in range(MAX_MARKS))
# Looking is several times quicker than counting, and most passages hold few of the words.
_COUNT = ", CASE WHEN {term} = ANY(p.terms) THEN cardinality(array_positions(p.terms, {term})) ELSE 0 END"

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


class Reader:
    """Reads the passages that hold any of some words or marks.

    Marks are the terms for speakers' names, which are the last of a passage's terms.
    """

    def __init__(self, groups: list[Group], marks: list[int]) -> None:
        self.groups = groups
        self.marks = marks
        self.word_ids = unique_ids(groups)
        self.ids = self.word_ids + marks
        columns, term_values = count_columns(self.word_ids)
        arrays = {"any": array_of(self.ids), "words": array_of(self.word_ids), "marks": array_of(marks)}
        self.values: dict[str, Any] = {**arrays, **term_values}
        self._select = f"SELECT string_agg(array_send(ARRAY[{_COLUMNS}{columns}{_LAST_TERMS}]::bigint[]), '')"

    def sql(self, scope: Scope) -> str:
        """Returns the query for all the matches of a small scope. Its parameters are `values`."""
        condition = _HOLDS_ANY if scope.is_whole_space else _HOLDS_WORD_OR_MARK
        return f"{self._select} FROM {_passages_where(scope, condition)}"

    def read(self, scope: Scope) -> Matches:
        """Reads the matches of a scope."""
        return self.complete(scope, None if scope.is_large else scope.fetch(self.sql(scope), **self.values)[0][0])

    def complete(self, scope: Scope, packed: bytes | None) -> Matches:
        """Returns a small scope's matches from the result of `sql`. Those of a large scope it has still to read."""
        return self._read_large(scope) if scope.is_large else Matches(scope, self.ids, self._unpack(packed))

    def _read_large(self, scope: Scope) -> Matches:
        """Reads some matches of each word, some that hold all the common words, and the newest that hold any."""

        def read_from(source: str, any_of: list[int]) -> Table:
            if not any_of:
                return self._unpack(None)
            [(packed,)] = scope.fetch(f"{self._select} FROM {source}", **self.values | {"any": array_of(any_of)})
            return self._unpack(packed)

        def read_some(condition: str, any_of: list[int]) -> Table:
            return read_from(f"(SELECT * FROM {_passages_where(scope, condition)} LIMIT {_POSTINGS}) p", any_of)

        with scope.forcing_indexes():
            tables = [read_some(_HOLDS_ANY, group) for group in self.groups]
            common = [group for group, table in zip(self.groups, tables, strict=True) if len(table) == _POSTINGS]
            if len(common) > 1:
                holds_all = " AND ".join(f"p.terms && '{array_of(group)}'::bigint[]" for group in common)
                tables.append(read_some(holds_all, self.word_ids))
            marked = Matches(scope, self.ids, read_some(_HOLDS_ANY, self.marks))
            tables.append(marked.table)
            if len(marked.table) == _POSTINGS:  # One speaker may have crowded out the others.
                tables += [read_some(_HOLDS_ANY, [mark]) for mark in self.marks if not marked.holds_any([mark])]
                common.append(self.marks)
            latest = f"(SELECT * FROM recall_passage p WHERE {scope.where} ORDER BY id DESC LIMIT {_NEWEST}) p"
            newest = read_from(f"{latest} WHERE {_HOLDS_WORD_OR_MARK}", self.ids if common else [])
        table = numpy.concatenate([*tables, newest])
        _, first_rows = numpy.unique(table[:, 0], return_index=True)
        return Matches(scope, self.ids, table[first_rows], Matches(scope, self.ids, newest))

    def _unpack(self, packed: bytes | None) -> Table:
        """Reads a result as a table, in which a passage's last terms have become a column for each mark."""
        table = unpack(packed, _FIXED_COLUMNS + len(self.word_ids) + MAX_MARKS, numpy.int64)
        is_marked = (table[:, -MAX_MARKS:].T[:, :, None] == numpy.array(self.marks, numpy.int64)).any(axis=0)
        return numpy.concatenate([table[:, :-MAX_MARKS], is_marked], axis=1)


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
    values = {f"t{number}": each for number, each in enumerate(ids)}
    return "".join(_COUNT.format(term=f"%({name})s::int8") for name in values), values


def counts_by_group(groups: list[Group], ids: list[int], counts: Table) -> Table:
    """Turns a column of counts for each of `ids` into one for each group, which holds the highest of its ids'."""
    by_group = counts[:, [ids.index(group[0]) for group in groups]]
    for column, group in enumerate(groups):
        if len(group) > 1:
            by_group[:, column] = counts[:, [ids.index(each) for each in group]].max(axis=1)
    return by_group


def unpack(packed: bytes | None, column_count: int, kind: Any) -> Table:
    """Reads arrays in PostgreSQL's binary format as a table. One such value is quicker than hundreds of rows."""
    return numpy.frombuffer(packed or b"", _packed_row(column_count, kind))["cells"]["number"].astype(kind)


@lru_cache(maxsize=100)
def _packed_row(column_count: int, kind: Any) -> Any:
    cell = [("length", ">i4"), ("number", numpy.dtype(kind).newbyteorder(">"))]
    return numpy.dtype([("header", "V20"), ("cells", cell, (column_count,))])
