"""For an agent's hot path, where the ORM takes several times longer to write a statement than PostgreSQL to run it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, cached_property
from inspect import signature
from itertools import groupby, islice
from typing import Any, Generic, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import BooleanField, Expression, Field, Func, Model, QuerySet
from django.db.models.query import get_related_populators  # type: ignore[attr-defined]

M = TypeVar("M", bound=Model)
_ROWS_AT_ONCE = 500
_ROWS_PREPARED = 6


class _Slot(Expression):
    def __init__(self, position: int) -> None:
        super().__init__(output_field=Field())
        self.position = position

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        return "%s", [self]


def fetch(sql: str, values: Any, *, prepared: bool = True) -> list[tuple[Any, ...]]:
    database: Any = connections[DEFAULT_DB_ALIAS]
    with database.prepared_cursor() if prepared else database.cursor() as cursor:
        cursor.execute(sql, values)
        return cursor.fetchall()


def any_of(column: Any, values: Any) -> Func:
    """`column = ANY(values)`, which is one statement for a list of any length."""
    return Func(column, values, template="%(expressions)s)", arg_joiner=" = ANY(", output_field=BooleanField())


class PreparedQuery(Generic[M]):
    """Decorates a function that returns a queryset, whose SQL is then written once. A call returns its rows.

    The function only passes its arguments on to filters. They reach the database as they are: no field prepares them.
    """

    def __init__(self, build: Callable[..., QuerySet[M]]) -> None:
        self.build = build

    @cached_property
    def _plan(self) -> tuple[Any, str, Any]:
        queryset = self.build(*map(_Slot, range(len(signature(self.build).parameters))))
        compiler = queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        return compiler, *compiler.as_sql()

    @cached_property
    def _reader(self) -> tuple[Any, list[str], Any]:
        compiler = self._plan[0]
        own = [compiler.select[index][0].target.attname for index in compiler.klass_info["select_fields"]]
        converters = compiler.get_converters([each[0] for each in compiler.select])
        return converters, own, get_related_populators(compiler.klass_info, compiler.select, DEFAULT_DB_ALIAS)

    def _bound(self, values: tuple[Any, ...]) -> list[Any]:
        return [values[each.position] if isinstance(each, _Slot) else each for each in self._plan[2]]

    def __call__(self, *values: Any) -> list[M]:
        compiler, sql, _ = self._plan
        converters, own, related = self._reader
        ahead = (_ahead.get() or {}).pop(self, None)
        rows = ahead[1] if ahead and ahead[0] == values else fetch(sql, self._bound(values))
        found = []
        for row in compiler.apply_converters(rows, converters):
            found.append(compiler.klass_info["model"].from_db(DEFAULT_DB_ALIAS, own, row[: len(own)]))
            for name, column in compiler.annotation_col_map.items():
                setattr(found[-1], name, row[column])
            for populator in related:
                populator.populate(row, found[-1])
        return found

    def first(self, *values: Any) -> M | None:
        return next(iter(self(*values)), None)


Call = tuple[PreparedQuery[Any], tuple[Any, ...]]
_ahead: ContextVar[dict[PreparedQuery[Any], Any] | None] = ContextVar("rows that were read ahead", default=None)


@cache
def _side_by_side(queries: tuple[PreparedQuery[Any], ...]) -> str:
    joins = (f"LEFT JOIN ({each._plan[1]}) AS part_{number} ON true" for number, each in enumerate(queries))
    return f"SELECT * FROM (SELECT) AS nothing {' '.join(joins)}"


@contextmanager
def prefetch_rows(calls: list[Call]) -> Iterator[None]:
    """One round trip for calls that give at most one row each. In the block, it answers each of them once."""
    sql = _side_by_side(tuple(query for query, _ in calls))
    [row] = fetch(sql, [each for query, values in calls for each in query._bound(values)])
    columns = iter(row)
    found = {}
    for query, values in calls:
        part = tuple(islice(columns, len(query._plan[0].select)))
        found[query] = values, [part] if part.count(None) < len(part) else []
    token = _ahead.set(found)
    try:
        yield
    finally:
        _ahead.reset(token)


@cache
def _insert_parts(model: type[Model], replace: bool) -> tuple[str, str, str]:
    key = model._meta.pk_fields
    fields = model._meta.concrete_fields
    names = ", ".join(f'"{field.column}"' for field in fields)
    others = ", ".join(f'"{field.column}" = EXCLUDED."{field.column}"' for field in fields if field not in key)
    taken = ", ".join(f'"{field.column}"' for field in key)
    then = f"ON CONFLICT ({taken}) DO {f'UPDATE SET {others}' if replace else 'NOTHING'}"
    return f'INSERT INTO "{model._meta.db_table}" ({names}) VALUES', f"({', '.join('%s' for _ in fields)})", then


def upsert_rows(rows: Iterable[Model], *, ignore_conflicts: Iterable[Model] = ()) -> None:
    """Insert rows of any models, with their keys set. Each of `rows` replaces one that has its key."""
    every = [*((row, True) for row in rows), *((row, False) for row in ignore_conflicts)]
    database = connections[DEFAULT_DB_ALIAS]
    for start in range(0, len(every), _ROWS_AT_ONCE):
        batch = every[start : start + _ROWS_AT_ONCE]
        inserts = list[str]()
        values = []
        for (model, replace), group in groupby(batch, lambda each: (type(each[0]), each[1])):
            alike = [row for row, _ in group]
            (head, one, tail) = _insert_parts(model, replace)  # type: ignore[arg-type]
            inserts.append(f"put_{len(inserts)} AS ({head} {', '.join([one] * len(alike))} {tail})")
            fields = model._meta.concrete_fields
            values += [each.get_db_prep_save(getattr(row, each.attname), database) for row in alike for each in fields]
        fetch(f"WITH {', '.join(inserts)} SELECT", values, prepared=len(batch) <= _ROWS_PREPARED)
