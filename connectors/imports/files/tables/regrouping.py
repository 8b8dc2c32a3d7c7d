"""Finds the column that really groups a table's rows, where the one named like a conversation id numbers them."""

from dataclasses import replace
from itertools import groupby

from connectors.imports.files.tables.columns import words_of
from connectors.imports.files.tables.layouts import Table

_IDS = {"id", "number", "no", "nr", "key", "uuid", "ref", "reference"}
_NOT_CONVERSATIONS = {"user", "customer", "agent", "bot", "model", "author", "sender", "product", "category", "turn"}


def regrouped(table: Table) -> Table | None:
    """Return the table with a better conversation column, if each row would be a session of one message.

    The better column is the only one that is headed like an id and has runs of equal values.
    """
    if "conversation" in table.options.columns or "conversation" not in table.columns:
        return None
    ids = _cells(table, table.columns["conversation"])
    if not all(ids) or len(set(ids)) < len(ids) or not _has_one_message_a_row(table):
        return None
    better = [
        index
        for index, heading in enumerate(table.header.cells)
        if index not in table.columns.values() and _is_id(heading) and _groups(_cells(table, index))
    ]
    return replace(table, columns={**table.columns, "conversation": better[0]}) if len(better) == 1 else None


def _cells(table: Table, index: int) -> list[str]:
    return [row[index] if index < len(row) else "" for row in table.sample if len(row) > 1]


def _has_one_message_a_row(table: Table) -> bool:
    if table.layout != "exchange":
        return table.layout == "message"
    pairs = zip(_cells(table, table.columns["question"]), _cells(table, table.columns["answer"]), strict=True)
    return not any(map(all, pairs))


def _is_id(heading: str) -> bool:
    words = set(words_of(heading))
    return bool(words & _IDS) and not words & _NOT_CONVERSATIONS


def _groups(cells: list[str]) -> bool:
    runs = [value for value, _ in groupby(cells)]
    return all(cells) and len(runs) == len(set(runs)) and 0 < len(runs) * 2 <= len(cells) + 1 and len(runs) < len(cells)
