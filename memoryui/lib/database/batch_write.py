"""An update of one row and inserts into several tables as one statement: one round trip, and no transaction to hold."""

import json
from dataclasses import dataclass
from functools import cache
from typing import Any

from django.db import connection
from django.db.models import Model
from django.db.models.expressions import RawSQL

from memoryui.lib.database.prepared import fetch

_encode = json.JSONEncoder(ensure_ascii=False, check_circular=False, separators=(",", ":"), default=str).encode
Table = tuple[type[Model], tuple[str, ...], bool]


@dataclass(frozen=True)
class InsertBatch:
    """`values` are by column, all with the same keys, and ready for the database: no field prepares them."""

    model: type[Model]
    values: list[dict[str, Any]]
    ignore_conflicts: bool = False

    @classmethod
    def of(cls, row: Model, *, ignore_conflicts: bool = False) -> "InsertBatch":
        fields = [each for each in row._meta.concrete_fields if not (each.primary_key and row.pk is None)]
        values = {str(each.column): each.get_prep_value(getattr(row, each.attname)) for each in fields}
        return cls(type(row), [values], ignore_conflicts)

    @property
    def table(self) -> Table:
        return self.model, tuple(self.values[0]), self.ignore_conflicts


def row_version(model: type[Model]) -> RawSQL:
    """Changes with every update of a row. `xmin` tells those of other transactions, and `ctid` those of our own."""
    return RawSQL(f'concat("{model._meta.db_table}".xmin, "{model._meta.db_table}".ctid)', [])


@cache
def _insert(model: type[Model], columns: tuple[str, ...]) -> str:
    types = {each.column: each.db_type(connection) for each in model._meta.concrete_fields}
    names = ", ".join(f'"{each}"' for each in columns)
    typed = ", ".join(f'"{each}" {types[each]}' for each in columns)
    source = f"SELECT * FROM json_to_recordset(%s) AS given ({typed})"
    return f'INSERT INTO "{model._meta.db_table}" ({names}) {source}'


def insert(rows: InsertBatch, *, durable: bool = True) -> None:
    if rows.values:
        then = " ON CONFLICT DO NOTHING" * rows.ignore_conflicts
        haste = "" if durable or connection.in_atomic_block else "set_config('synchronous_commit', 'off', true)"
        fetch(f"WITH added AS ({_insert(*rows.table[:2])}{then}) SELECT {haste}", [_encode(rows.values)])


@cache
def _statement(model: type[Model], columns: tuple[str, ...], is_guarded: bool, tables: tuple[Table, ...]) -> str:
    changes = ", ".join(f'"{each}" = %s' for each in columns)
    update = f'UPDATE "{model._meta.db_table}" SET {changes} WHERE id = %s{" AND concat(xmin, ctid) = %s" * is_guarded}'
    guard = "WHERE EXISTS (TABLE changed)"
    inserts = "".join(
        f", added_{number} AS ({_insert(*table[:2])} {guard}{' ON CONFLICT DO NOTHING' * table[2]})"
        for number, table in enumerate(tables)
    )
    return f"WITH changed AS ({update} RETURNING 1){inserts} TABLE changed"


def update_and_insert(row: Model, columns: tuple[str, ...], version: str | None, added: list[InsertBatch]) -> bool:
    """All or nothing. It is nothing, and False, if a `row_version` is given that the row no longer has."""
    added = [each for each in added if each.values]
    fields: list[Any] = [row._meta.get_field(name) for name in columns]
    values = [each.get_prep_value(getattr(row, each.attname)) for each in fields]
    sql = _statement(type(row), columns, version is not None, tuple(each.table for each in added))
    values += [row.pk] if version is None else [row.pk, version]
    return bool(fetch(sql, [*values, *(_encode(each.values) for each in added)]))
