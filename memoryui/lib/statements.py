"""For an agent's hot path, where the ORM takes several times longer to write a statement than PostgreSQL to run it."""

from collections.abc import Callable, Iterable
from functools import cache, cached_property
from inspect import signature
from typing import Any, Generic, TypeVar

from django.db import DEFAULT_DB_ALIAS, connection
from django.db.models import BooleanField, Expression, Field, Func, Model, QuerySet
from django.db.models.query import get_related_populators  # type: ignore[attr-defined]

M = TypeVar("M", bound=Model)


class _Slot(Expression):
    def __init__(self, position: int) -> None:
        super().__init__(output_field=Field())
        self.position = position

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        return "%s", [self]


def among(column: Any, values: Any) -> Func:
    """`column = ANY(values)`, which is one statement for a list of any length."""
    return Func(column, values, template="%(expressions)s)", arg_joiner=" = ANY(", output_field=BooleanField())


class Compiled(Generic[M]):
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

    def __call__(self, *values: Any) -> list[M]:
        compiler, sql, parameters = self._plan
        converters, own, related = self._reader
        with connection.cursor() as cursor:
            cursor.execute(sql, [values[each.position] if isinstance(each, _Slot) else each for each in parameters])
            rows = cursor.fetchall()
        found = []
        for row in compiler.apply_converters(rows, converters):
            found.append(compiler.klass_info["model"].from_db(DEFAULT_DB_ALIAS, own, row[: len(own)]))
            for populator in related:
                populator.populate(row, found[-1])
        return found

    def first(self, *values: Any) -> M | None:
        return next(iter(self(*values)), None)


@cache
def _insert_parts(model: type[Model], replace: bool) -> tuple[str, str, str]:
    key, fields = model._meta.pk_fields, model._meta.concrete_fields
    names = ", ".join(f'"{field.column}"' for field in fields)
    others = ", ".join(f'"{field.column}" = EXCLUDED."{field.column}"' for field in fields if field not in key)
    taken = ", ".join(f'"{field.column}"' for field in key)
    then = f"ON CONFLICT ({taken}) DO {f'UPDATE SET {others}' if replace else 'NOTHING'}"
    return f'INSERT INTO "{model._meta.db_table}" ({names}) VALUES', f"({', '.join('%s' for _ in fields)})", then


def put_rows(rows: Iterable[Model], *, replace: bool) -> None:
    """Insert rows of one model, with their keys set. One that is there already is replaced, or else left alone."""
    rows = list(rows)
    for start in range(0, len(rows), 500):
        batch = rows[start : start + 500]
        fields, (head, one, tail) = batch[0]._meta.concrete_fields, _insert_parts(type(batch[0]), replace)
        with connection.cursor() as cursor:
            values = [
                field.get_db_prep_save(getattr(row, field.attname), cursor.db) for row in batch for field in fields
            ]
            cursor.execute(f"{head} {', '.join(one for _ in batch)} {tail}", values)
