"""Querysets that are compiled once and run as prepared statements.

On an agent's hot path, the ORM takes several times longer to write a statement than PostgreSQL takes to run it.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property, lru_cache
from inspect import signature
from typing import Any, Generic, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import BooleanField, Expression, Field, Func, Model, QuerySet

from memoryui.lib.database.instances import new_instance

M = TypeVar("M", bound=Model)


def fetch(sql: str, values: Any, *, prepared: bool = True) -> list[tuple[Any, ...]]:
    """Runs raw SQL and returns its rows. Turn `prepared` off for SQL whose text varies with the data."""
    database: Any = connections[DEFAULT_DB_ALIAS]
    cursor = database.prepared_cursor() if prepared else database.cursor()
    with cursor:
        cursor.execute(sql, values)
        return cursor.fetchall()


def fetch_long(sql: str, values: dict[str, Any]) -> list[tuple[Any, ...]]:
    """Like `fetch`, for a long statement with `%(name)s` parameters. psycopg would parse one over 4 kB at each call."""
    numbered_sql, names = _with_numbered_parameters(sql)
    database: Any = connections[DEFAULT_DB_ALIAS]
    with database.prepared_cursor(numbered=True) as cursor:
        cursor.execute(numbered_sql, [values[name] for name in names])
        return cursor.fetchall()


@lru_cache(maxsize=128)
def _with_numbered_parameters(sql: str) -> tuple[str, list[str]]:
    """Returns the SQL with `$1`, `$2` and so on, and the name that each of them stands for."""
    names = list(dict.fromkeys(re.findall(r"%\((\w+)\)s", sql)))
    return sql % {name: f"${number}" for number, name in enumerate(names, 1)}, names


def any_of(column: Any, values: Any) -> Func:
    """Returns the filter `column = ANY(values)`. Unlike `__in`, its SQL is the same for a list of any length."""
    return Func(column, values, template="%(expressions)s)", arg_joiner=" = ANY(", output_field=BooleanField())


class _Placeholder(Expression):
    """Stands for one argument of a query while its SQL is written."""

    def __init__(self, position: int) -> None:
        super().__init__(output_field=Field())
        self.position = position

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        return "%s", [self]


class _CompiledValues:
    """The SQL of the queryset that `build` returns, with the converters of its columns."""

    def __init__(self, build: Callable[..., QuerySet[Any, Any]]) -> None:
        placeholders = [_Placeholder(position) for position in range(len(signature(build).parameters))]
        self._compiler: Any = build(*placeholders).query.get_compiler(DEFAULT_DB_ALIAS)
        self.sql, self._parameters = self._compiler.as_sql()
        self._columns = [column for column, _, _ in self._compiler.select]
        self.column_count = len(self._columns)
        self._converters = self._compiler.get_converters(self._columns)

    def parameters(self, arguments: Sequence[Any]) -> list[Any]:
        return [arguments[each.position] if isinstance(each, _Placeholder) else each for each in self._parameters]

    def converted(self, rows: Sequence[Sequence[Any]]) -> Iterable[Sequence[Any]]:
        return self._compiler.apply_converters(rows, self._converters) if self._converters else rows


class _ModelReader:
    """Reads one model's instance from a row, with those that `select_related` joined to it.

    `layout` is the compiler's `klass_info`, which says where each model's columns are.
    """

    def __init__(self, layout: dict[str, Any], columns: list[Any]) -> None:
        self._model = layout["model"]
        self._positions = layout["select_fields"]
        self._names = [columns[index].target.attname for index in self._positions]
        self._key_name = self._model._meta.pk_fields[0].attname
        self._related = [(each, _ModelReader(each, columns)) for each in layout.get("related_klass_infos", [])]

    def read(self, row: Sequence[Any]) -> Any:
        """Returns the instance, or None if an outer join found no row."""
        values = dict(zip(self._names, map(row.__getitem__, self._positions), strict=True))
        if values[self._key_name] is None:
            return None
        instance = new_instance(self._model, values, is_stored=True)
        for link, reader in self._related:
            related = reader.read(row)
            link["local_setter"](instance, related)
            if related is not None:
                link["remote_setter"](related, instance)
        return instance


class _CompiledQuery(_CompiledValues):
    """A queryset's SQL, with what it takes to turn its rows into model instances."""

    def __init__(self, build: Callable[..., QuerySet[Any]]) -> None:
        super().__init__(build)
        self._reader = _ModelReader(self._compiler.klass_info, self._columns)

    def instances(self, rows: Sequence[Sequence[Any]]) -> list[Any]:
        instances = []
        for row in self.converted(rows):
            instance = self._reader.read(row)
            for name, column in self._compiler.annotation_col_map.items():
                setattr(instance, name, row[column])
            instances.append(instance)
        return instances


class PreparedQuery(Generic[M]):
    """Decorates a function that returns a queryset, whose SQL is then written once. A call returns a list of instances.

    The function only passes its arguments on to filters. They reach the database as they are: no field prepares them.
    """

    def __init__(self, build: Callable[..., QuerySet[M]]) -> None:
        self.build = build

    @cached_property
    def compiled(self) -> _CompiledQuery:
        return _CompiledQuery(self.build)

    def __call__(self, *arguments: Any) -> list[M]:
        rows = fetch(self.compiled.sql, self.compiled.parameters(arguments))
        return self.compiled.instances(rows)

    def first(self, *arguments: Any) -> M | None:
        instances = self(*arguments)
        return instances[0] if instances else None


class PreparedValues:
    """Like `PreparedQuery`, for a queryset that ends in `values_list`. A call returns a list of tuples."""

    def __init__(self, build: Callable[..., QuerySet[Any, Any]]) -> None:
        self.build = build

    @cached_property
    def compiled(self) -> _CompiledValues:
        return _CompiledValues(self.build)

    def __call__(self, *arguments: Any) -> list[tuple[Any, ...]]:
        rows = fetch(self.compiled.sql, self.compiled.parameters(arguments))
        return [tuple(row) for row in self.compiled.converted(rows)]


@cache
def _joined_sql(*queries: PreparedQuery[Any]) -> str:
    """Returns the SQL that gives each query's row side by side, with numbered parameters.

    psycopg would number them anew at each call, since it keeps that work only for a statement under 4 kB.
    """
    sql = "SELECT * FROM (SELECT) AS nothing"
    for number, query in enumerate(queries):
        sql += f" LEFT JOIN ({query.compiled.sql}) AS part_{number} ON true"
    count = sum(len(query.compiled.parameters([None])) for query in queries)
    return sql % tuple(f"${number + 1}" for number in range(count))


def fetch_together(*lookups: tuple[PreparedQuery[Any], Any]) -> list[Any]:
    """Runs several look-ups in one round trip, and returns an instance or None for each.

    A look-up is a query that finds at most one row, and its one argument.
    """
    sql = _joined_sql(*(query for query, _ in lookups))
    parameters = [value for query, argument in lookups for value in query.compiled.parameters([argument])]
    cursor = connections[DEFAULT_DB_ALIAS].kept_cursor(sql)  # type: ignore[attr-defined]
    cursor.execute(sql, parameters)
    row = cursor.fetchone()

    results = []
    start = 0
    for query, _ in lookups:
        columns = row[start : start + query.compiled.column_count]
        start += len(columns)
        is_found = any(column is not None for column in columns)
        results.append(query.compiled.instances([columns])[0] if is_found else None)
    return results
