"""Inserts rows into several tables with one statement, which needs one round trip and no transaction.

Each table's rows travel as one JSON parameter, and each binary column as one array beside it.
The SQL is thus the same for any number of rows, and can be prepared.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby
from typing import Any

import msgspec
from django.db import connection
from django.db.models import BinaryField, Model
from django.db.models.expressions import RawSQL


def _as_builtin(value: Any) -> Any:
    """Returns a value that msgspec does not know, such as NumPy's float or a subclass of `str`, as a plain one."""
    if isinstance(value, float):
        return float(value)
    return str.__str__(str(value))


_JSON = msgspec.json.Encoder(enc_hook=_as_builtin)


@dataclass(frozen=True)
class InsertBatch:
    """Rows to insert into one model's table. The two conflict options mean what they do in `bulk_create`.

    Each of `values` maps the same column names to values that are ready for the database: no field prepares them.
    Every binary column needs a value that is not None.
    """

    model: type[Model]
    values: list[dict[str, Any]]
    ignore_conflicts: bool = False
    update_conflicts: bool = False  # A row replaces the one that has its primary key.

    @classmethod
    def of(cls, *rows: Model, ignore_conflicts: bool = False, update_conflicts: bool = False) -> "InsertBatch":
        """Returns a batch of one or more instances of one model. The database fills in a missing primary key."""
        first = rows[0]
        fields = [field for field in first._meta.concrete_fields if not (field.primary_key and first.pk is None)]
        values = [_column_values(row, fields) for row in rows]
        return cls(type(first), values, ignore_conflicts, update_conflicts)


def merged(batches: Iterable[InsertBatch]) -> list[InsertBatch]:
    """Returns the same rows in as few batches as they fit in. Those of one table keep their order."""
    by_kind: dict[tuple[Any, ...], InsertBatch] = {}
    for batch in batches:
        if batch.values:
            kind = (batch.model, tuple(batch.values[0]), batch.ignore_conflicts, batch.update_conflicts)
            if kind not in by_kind:
                by_kind[kind] = replace(batch, values=[])
            by_kind[kind].values.extend(batch.values)
    return list(by_kind.values())


def insert(*batches: InsertBatch, durable: bool = True) -> None:
    """Inserts all of the batches or none.

    Unless `durable`, a statement outside a transaction returns before the disk has it, so a crash can lose it.
    """
    clauses, parameters = _insert_clauses(batches)
    if not clauses:
        return
    select = "SELECT"
    if not durable and not connection.in_atomic_block:
        select = "SELECT set_config('synchronous_commit', 'off', true)"
    _execute(f"WITH {', '.join(clauses)} {select}", parameters)


def update_and_insert(
    row: Model, field_names: Sequence[str], batches: Sequence[InsertBatch], *, if_version: str | None = None
) -> bool:
    """Saves some fields of `row` and inserts the batches, all or nothing. Returns whether it did.

    With `if_version`, it does nothing unless that is still the row's `row_version`.
    """
    changes = _column_values(row, [row._meta.get_field(name) for name in field_names])
    assignments = ", ".join(f'"{column}" = %s' for column in changes)
    update = f'UPDATE "{row._meta.db_table}" SET {assignments} WHERE id = %s'
    update_parameters = [*changes.values(), row.pk]
    if if_version is not None:
        update += " AND concat(xmin, ctid) = %s"
        update_parameters.append(if_version)
    inserts, insert_parameters = _insert_clauses(batches, where="WHERE EXISTS (TABLE changed)")
    clauses = [f"changed AS ({update} RETURNING 1)", *inserts]
    return _execute(f"WITH {', '.join(clauses)} TABLE changed", update_parameters + insert_parameters) > 0


def row_version(model: type[Model]) -> RawSQL:
    """Returns an annotation that changes with every update of a row, for `update_and_insert`.

    `xmin` shows the updates of other transactions, and `ctid` those of our own.
    """
    table = model._meta.db_table
    return RawSQL(f'concat("{table}".xmin, "{table}".ctid)', [])


def _insert_clauses(batches: Sequence[InsertBatch], where: str = "") -> tuple[list[str], list[Any]]:
    """Returns a WITH clause and its parameters for each batch that has rows."""
    clauses: list[str] = []
    parameters = []
    for batch in batches:
        if batch.values:
            columns = tuple(batch.values[0])
            sql = _insert_sql(batch.model, columns, where, batch.ignore_conflicts, batch.update_conflicts)
            clauses.append(f"added_{len(clauses)} AS ({sql})")
            parameters += _parameters(batch)
    return clauses, parameters


def _parameters(batch: InsertBatch) -> list[Any]:
    """Returns a batch's JSON, and then its binary columns, which would be three times slower to send inside it."""
    binary = _binary_columns(batch.model)
    if not binary:
        return [_JSON.encode(batch.values).decode()]
    rows = [dict(row) for row in batch.values]
    arrays = [[bytes(row.pop(column)) for row in rows] for column in binary]
    return [_JSON.encode(rows).decode(), *arrays]


@cache
def _binary_columns(model: type[Model]) -> list[str]:
    return [field.attname for field in model._meta.concrete_fields if isinstance(field, BinaryField)]


@cache
def _insert_sql(
    model: type[Model], columns: tuple[str, ...], where: str, ignore_conflicts: bool, update_conflicts: bool
) -> str:
    types = {field.column: field.db_type(connection) for field in model._meta.concrete_fields}
    binary = _binary_columns(model)
    in_json = [column for column in columns if column not in binary]
    names = ", ".join(f'"{column}"' for column in in_json + binary)
    definitions = ", ".join(f'"{column}" {types[column]}' for column in in_json)
    sources = [f"json_to_recordset(%s) AS ({definitions})"] + ["unnest(%b::bytea[])" for _ in binary]
    rows = f"SELECT * FROM ROWS FROM ({', '.join(sources)}) AS given {where}"
    sql = f'INSERT INTO "{model._meta.db_table}" ({names}) {rows}'
    if ignore_conflicts:
        return f"{sql} ON CONFLICT DO NOTHING"
    if update_conflicts:
        key = [field.column for field in model._meta.pk_fields]
        key_names = ", ".join(f'"{column}"' for column in key)
        assignments = ", ".join(f'"{column}" = EXCLUDED."{column}"' for column in columns if column not in key)
        return f"{sql} ON CONFLICT ({key_names}) DO UPDATE SET {assignments}"
    return sql


def _column_values(row: Model, fields: Sequence[Any]) -> dict[str, Any]:
    return {field.column: field.get_prep_value(getattr(row, field.attname)) for field in fields}


def _execute(sql: str, parameters: list[Any]) -> int:
    """Runs a prepared statement, and returns the number of rows in its result."""
    with connection.prepared_cursor() as cursor:  # type: ignore[attr-defined]
        cursor.execute(sql, parameters)
        return cursor.rowcount


def upsert_rows(rows: Iterable[Model], *, ignore_conflicts: Iterable[Model] = ()) -> None:
    """Inserts instances of any models, whose primary keys are set.

    Each of `rows` replaces a stored row that has its key. Each of `ignore_conflicts` gives way to one.
    """
    rows_at_once = 500
    pending = [(row, True) for row in rows] + [(row, False) for row in ignore_conflicts]
    for start in range(0, len(pending), rows_at_once):
        batches = []
        chunk = pending[start : start + rows_at_once]
        for (_, replaces), group in groupby(chunk, lambda each: (type(each[0]), each[1])):
            alike = [row for row, _ in group]
            batches.append(InsertBatch.of(*alike, update_conflicts=replaces, ignore_conflicts=not replaces))
        insert(*batches)
