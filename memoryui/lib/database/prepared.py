"""Querysets that are compiled once and run as prepared statements.

On an agent's hot path, the ORM takes several times longer to write a statement than PostgreSQL takes to run it.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from inspect import signature
from typing import Any, Generic, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import BooleanField, Expression, Field, Func, Model, QuerySet
from django.db.models.query import get_related_populators  # type: ignore[attr-defined]

M = TypeVar("M", bound=Model)


def fetch(sql: str, values: Any, *, prepared: bool = True) -> list[tuple[Any, ...]]:
    """Runs raw SQL and returns its rows. Turn `prepared` off for SQL whose text varies with the data."""
    database: Any = connections[DEFAULT_DB_ALIAS]
    cursor = database.prepared_cursor() if prepared else database.cursor()
    with cursor:
        cursor.execute(sql, values)
        return cursor.fetchall()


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


class _CompiledQuery(_CompiledValues):
    """A queryset's SQL, with what Django needs to turn its rows into model instances."""

    def __init__(self, build: Callable[..., QuerySet[Any]]) -> None:
        super().__init__(build)
        layout = self._compiler.klass_info
        self._model = layout["model"]
        self._field_names = [self._columns[index].target.attname for index in layout["select_fields"]]
        self._related = get_related_populators(layout, self._compiler.select, DEFAULT_DB_ALIAS)

    def instances(self, rows: Sequence[Sequence[Any]]) -> list[Any]:
        instances = []
        for row in self.converted(rows):
            instance = self._model.from_db(DEFAULT_DB_ALIAS, self._field_names, row[: len(self._field_names)])
            for name, column in self._compiler.annotation_col_map.items():
                setattr(instance, name, row[column])
            for related in self._related:
                related.populate(row, instance)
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


def fetch_together(*lookups: tuple[PreparedQuery[Any], Any]) -> list[Any]:
    """Runs several look-ups in one round trip, and returns an instance or None for each.

    A look-up is a query that finds at most one row, and its one argument.
    """
    sql = "SELECT * FROM (SELECT) AS nothing"
    parameters = []
    for number, (query, argument) in enumerate(lookups):
        sql += f" LEFT JOIN ({query.compiled.sql}) AS part_{number} ON true"
        parameters += query.compiled.parameters([argument])
    [row] = fetch(sql, parameters)

    results = []
    start = 0
    for query, _ in lookups:
        columns = row[start : start + query.compiled.column_count]
        start += len(columns)
        is_found = any(column is not None for column in columns)
        results.append(query.compiled.instances([columns])[0] if is_found else None)
    return results
