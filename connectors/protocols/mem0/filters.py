"""Parses mem0's filters into a Python test of a memory's fields, and a SQL condition that narrows the rows to test."""

import ast
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time
from functools import reduce
from typing import Any

from django.db.models import Q

from connectors.protocols.base import parse_timestamp
from connectors.protocols.mem0.scopes import IDS, USER
from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid
from memoryui.lib.text import fold

MAX_DEPTH = 16
MAX_CONDITIONS = 200
MAX_VALUES = 1_000
MAX_LITERAL = 16_000
ANY = "*"
_TIME_COLUMNS = {
    "created_at": "created_at",
    "timestamp": "created_at",
    "updated_at": "updated_at",
    "expiration_date": "expires_on",
}
_COMPARISONS = {"gt": operator.gt, "gte": operator.ge, "lt": operator.lt, "lte": operator.le}

Row = dict[str, Any]  # A memory's ids, times, `id`, `content`, `metadata` and `categories`.
Test = Callable[[Row], bool]


@dataclass(frozen=True)
class Filter:
    """A parsed filter: its exact test, its SQL condition, and the names of the fields that it reads."""

    matches: Test = lambda _: True
    narrowing: Q = field(default_factory=Q)  # Selects every memory that `matches` accepts, and perhaps more.
    fields: frozenset[str] = frozenset()


def _fields_read_by(parts: list[Filter]) -> frozenset[str]:
    return frozenset(name for part in parts for name in part.fields)


def all_of(parts: list[Filter]) -> Filter:
    """Combine filters with AND."""
    narrowing = reduce(operator.and_, (part.narrowing for part in parts), Q())
    return Filter(lambda row: all(part.matches(row) for part in parts), narrowing, _fields_read_by(parts))


def _any_of(parts: list[Filter]) -> Filter:
    narrowings = [part.narrowing for part in parts]
    narrowing = reduce(operator.or_, narrowings) if all(narrowings) else Q()
    return Filter(lambda row: any(part.matches(row) for part in parts), narrowing, _fields_read_by(parts))


def _none_of(parts: list[Filter]) -> Filter:
    return Filter(lambda row: not any(part.matches(row) for part in parts), Q(), _fields_read_by(parts))


def parse(source: Any, *, to_delete: bool = False) -> Filter:
    """Parse a filter. None and {} match everything.

    With `to_delete`, an empty part is refused, because it would match too much.
    """
    if source is None or source == {}:
        return Filter()
    return _Parser(to_delete).read(source, 1)


def from_query(text: str) -> Any:
    """Decode a filter from a query string, where it is JSON or, as the clients send it, a Python literal."""
    if len(text) > MAX_LITERAL:
        raise Invalid(f"A filter in the query has at most {MAX_LITERAL:,} characters.")
    try:
        return exact_json.loads(text)
    except Invalid:
        pass
    try:
        return exact_json.loads(exact_json.dumps(ast.literal_eval(text)))
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        raise Invalid("The filter is neither JSON nor a Python literal.") from None


class _Parser:
    def __init__(self, to_delete: bool) -> None:
        self.to_delete = to_delete
        self.conditions = 0

    def _count(self) -> None:
        self.conditions += 1
        if self.conditions > MAX_CONDITIONS:
            raise Invalid(f"A filter has at most {MAX_CONDITIONS} conditions.")

    def read(self, source: Any, depth: int) -> Filter:
        if depth > MAX_DEPTH:
            raise Invalid(f"A filter is nested at most {MAX_DEPTH} levels deep.")
        if not isinstance(source, dict) or not source:
            raise Invalid("A filter is an object with at least one key.")
        return all_of([self._entry(name, value, depth) for name, value in source.items()])

    def _entry(self, name: str, value: Any, depth: int) -> Filter:
        self._count()
        if combine := {"AND": all_of, "OR": _any_of, "NOT": _none_of}.get(name):
            parts = [value] if name == "NOT" and isinstance(value, dict) else value
            if not isinstance(parts, list) or not parts:
                raise Invalid(f"{name} takes a list of at least one filter.")
            return combine([self.read(part, depth + 1) for part in parts])
        if name != "metadata":
            return all_of([_condition(name, *each) for each in self._operations(name, value)])
        if not isinstance(value, dict) or (self.to_delete and not value):
            raise Invalid("metadata takes an object of keys and values.")
        found = [(key, *each) for key, wanted in value.items() for each in self._operations(key, wanted)]
        return all_of([Filter(_on_metadata(*each), fields=frozenset([name])) for each in found])

    def _operations(self, name: str, value: Any) -> list[tuple[str, Any]]:
        self._count()
        operations = list(value.items()) if isinstance(value, dict) else [("eq", value)]
        if not 1 <= len(operations) <= 10:
            raise Invalid(f"{name[:80]} needs a value, or an object of operators.")
        return operations


def _unknown_operator(name: str, operation: str) -> Invalid:
    return Invalid(f"{name[:80]} has no operator {operation[:80]}.")


def _require_list(name: str, wanted: Any, kind: type = object) -> list[Any]:
    if not (isinstance(wanted, list) and len(wanted) <= MAX_VALUES and all(isinstance(each, kind) for each in wanted)):
        raise Invalid(f"{name[:80]} takes a list of at most {MAX_VALUES:,} {'strings' if kind is str else 'values'}.")
    return wanted


def _require_text(name: str, wanted: Any) -> str:
    if not isinstance(wanted, str) or not wanted:
        raise Invalid(f"{name} takes a string that is not empty.")
    return wanted


def _condition(name: str, operation: str, wanted: Any) -> Filter:
    if name in IDS:
        return _on_id(name, operation, wanted)
    if name in _TIME_COLUMNS:
        test = _on_time(name, operation, wanted)
    elif name in ("keywords", "text", "keywords_search"):
        test = _on_text(name, operation, _require_text(name, wanted))
    elif name == "categories":
        test = _on_categories(operation, wanted)
    elif name == "memory_ids":
        if operation not in ("eq", "in"):
            raise _unknown_operator(name, operation)
        listed = {each.lower() for each in _require_list(name, wanted, str)}
        test = lambda row: str(row["id"]) in listed  # noqa: E731
    else:
        raise Invalid(f"{name[:80]} is no field of a filter. A key of your own goes under metadata.")
    return Filter(test, fields=frozenset([name]))


def _on_id(name: str, operation: str, wanted: Any) -> Filter:
    named = frozenset([name])
    if operation not in ("eq", "ne", "in"):
        raise _unknown_operator(name, operation)
    if operation != "in" and _require_text(name, wanted) == ANY:
        return Filter(lambda row: (row[name] is not None) == (operation == "eq"), fields=named)
    if operation == "ne":
        return Filter(lambda row: row[name] != wanted, fields=named)
    listed = set(_require_list(name, wanted, str) if operation == "in" else [wanted])
    column = "participant" if name == USER else name
    return Filter(lambda row: row[name] in listed, Q(**{f"{column}__in": listed}), named)


def _on_time(name: str, operation: str, wanted: Any) -> Test:
    if operation not in ("eq", "ne", "in", *_COMPARISONS):
        raise _unknown_operator(name, operation)
    given = _require_list(name, wanted) if operation == "in" else [wanted]
    # A date without a time stands for its whole day.
    bounds = [
        (parse_timestamp(each), isinstance(each, str) and bool(re.fullmatch(r"[0-9-]{8,10}", each))) for each in given
    ]
    compare = _COMPARISONS.get(operation, operator.eq)

    def test(row: Row) -> bool:
        actual: date | None = row[_TIME_COLUMNS[name]]
        if actual is None:
            return operation == "ne"
        at = actual if isinstance(actual, datetime) else datetime.combine(actual, time(), UTC)
        met = any(compare(at.date(), bound.date()) if by_day else compare(at, bound) for bound, by_day in bounds)
        return not met if operation == "ne" else met

    return test


def _on_text(name: str, operation: str, wanted: str) -> Test:
    if operation == "contains":
        return lambda row: wanted in row["content"]
    if operation not in ("eq", "icontains"):
        raise _unknown_operator(name, operation)
    folded = fold(wanted)
    return lambda row: folded in fold(row["content"])


def _on_categories(operation: str, wanted: Any) -> Test:
    if operation == "contains":
        folded = fold(_require_text("categories", wanted))
        return lambda row: any(folded in fold(each) for each in row["categories"])
    if operation not in ("eq", "in"):
        raise _unknown_operator("categories", operation)
    listed = set(_require_list("categories", [wanted] if isinstance(wanted, str) else wanted, str))
    return lambda row: not listed.isdisjoint(row["categories"])


def _on_metadata(key: str, operation: str, wanted: Any) -> Test:
    if operation not in ("eq", "ne", "in", "contains"):
        raise _unknown_operator(f"metadata.{key}", operation)
    exact_json.check_depth(wanted)
    listed = {_canonical_json(each) for each in (_require_list(key, wanted) if operation == "in" else [wanted])}

    def test(row: Row) -> bool:
        metadata = row["metadata"] or {}
        if key not in metadata:
            return operation == "ne"
        actual = metadata[key]
        if operation == "ne":
            return _canonical_json(actual) not in listed
        if operation != "contains":
            return _canonical_json(actual) in listed
        if isinstance(actual, list):
            return not listed.isdisjoint(map(_canonical_json, actual))
        return isinstance(actual, str) and isinstance(wanted, str) and wanted in actual

    return test


def _canonical_json(value: Any) -> str:
    """Return a value as JSON text to compare. That is equal for 1 and 1.0, and not for 1 and true."""
    return exact_json.dumps(int(value) if isinstance(value, float) and value.is_integer() else value, sort_keys=True)
