"""Turns a parsed MemMachine filter into a SQL condition on events.

As in SQL, a test of a missing value fails, and so does its NOT.
"""

from datetime import datetime
from typing import Any

from django.db.models import Case, F, FloatField, Q, TextField, Value, When, lookups
from django.db.models.expressions import RawSQL
from django.db.models.fields.json import KeyTextTransform
from django.db.models.functions import Cast, Coalesce, Lower, NullIf

from connectors.protocols.base import ANONYMOUS_PATTERN, shorten_id
from connectors.protocols.memmachine.grammar import Node, Predicate
from memoryui.lib import times
from memoryui.lib.database.prepared import any_of
from memoryui.lib.errors import Invalid
from memoryui.lib.fields import escape
from memoryui.lib.text import clean
from sessions.messages import filter_fields

USER = "user_id"
SESSION = "session_id"
_TIMES = ("created_at", "timestamp")
_NUMERIC = r"^-?[0-9]{1,30}(\.[0-9]{1,30})?$"
_LOOKUPS = {
    **dict.fromkeys(("=", "!="), lookups.Exact),
    "<": lookups.LessThan,
    "<=": lookups.LessThanOrEqual,
    ">": lookups.GreaterThan,
    ">=": lookups.GreaterThanOrEqual,
}


def _text(column: str) -> Cast:
    return Cast(column, TextField())


def _constant(text: str) -> Value:
    return Value(text, TextField())


def _label(key: str) -> Cast:
    return Cast(KeyTextTransform(key, "labels"), TextField())


def _metadata_key(field: str) -> str | None:
    prefix, _, key = field.partition(".")
    return key if prefix in ("metadata", "m") and key else None


def _column(field: str, session_key: str) -> Any:
    """Return the SQL expression for a filter's field. It must agree with what `episodes.present` shows.

    The user id and the session id are the session's, so events from other routes have them too.
    """
    key = _metadata_key(field)
    has_producer = Q(labels__has_key="producer")
    if key == USER:
        return Case(When(~Q(session__participant__regex=ANONYMOUS_PATTERN), then=_text("session__participant")))
    if key == SESSION:
        return NullIf(Coalesce(_text("session__outside_id"), _text("session_id")), _constant(""))
    if key is not None:
        return _label(filter_fields.value_key(key))
    columns = {
        "producer_id": Coalesce(_label("producer"), NullIf("speaker", _constant("")), _text("emitter_type")),
        "producer_role": Case(When(has_producer, then=Coalesce(_label("role"), _constant(""))), default=F("role")),
        "produced_for_id": NullIf(_label("produced_for"), _constant("")),
        "content": F("text"),
        "episode_type": _constant("message"),
        "content_type": _constant("string"),
        **dict.fromkeys(("uid", "id", "episode_uid"), _text("id")),
        **dict.fromkeys(("session", "session_key"), _constant(session_key)),
        **dict.fromkeys(_TIMES, F("occurred_at")),
    }
    if field not in columns:
        raise Invalid(f"{field[:80]} is no field of a filter. For a key of your own, write metadata.{field[:80]}.")
    return columns[field]


def _comparable(predicate: Predicate, column: Any) -> tuple[Any, list[Any]]:
    """Return the column and the values in one type. Metadata is text, and is read as whatever it is compared with."""
    values = predicate.values
    key = _metadata_key(predicate.field)
    kind = type(predicate.values[0])
    if predicate.field in _TIMES:
        return column, [each if isinstance(each, datetime) else times.from_wire(str(each)) for each in values]
    if isinstance(values[0], datetime):
        if key is None:
            raise Invalid(f"{predicate.field} is not a time.")
        return _label(filter_fields.time_key(key)), [times.to_wire(values[0])]
    if kind is bool:
        return Lower(column), [str(values[0]).lower()]
    is_id = key in (USER, SESSION) and predicate.operator in ("=", "!=", "IN")  # 007 is not 7.
    if kind is not str and not is_id:
        return Case(When(lookups.Regex(column, _NUMERIC), then=Cast(column, FloatField()))), list(values)
    as_stored = clean if predicate.field == "content" else escape
    return column, [as_stored(shorten_id(str(each)) if is_id else str(each)) for each in values]


def condition(node: Node | None, session_key: str) -> Q:
    """Return the condition for a filter. `session_key` is the project's name, which a filter can test."""
    if node is None:
        return Q()
    if not isinstance(node, Predicate):
        parts = [condition(part, session_key) for part in node.parts]
        return ~parts[0] if node.operator == "NOT" else Q(*parts, _connector=node.operator)
    column = _column(node.field, session_key)
    if node.operator == "IS NULL":
        return Q(lookups.IsNull(column, True))
    column, values = _comparable(node, column)
    if node.operator == "IN":
        return Q(any_of(column, RawSQL("%s", [values])))
    test = Q(_LOOKUPS[node.operator](column, Value(values[0])))
    return ~test if node.operator == "!=" else test


def allowed_values(node: Node | None, key: str) -> set[str] | None:
    """Return the only values of the id `key` that a filter lets through, or None if it may let any through."""
    if isinstance(node, Predicate):
        names_it = _metadata_key(node.field) == key and node.operator in ("=", "IN")
        if not names_it or type(node.values[0]) not in (str, int):
            return None
        return {shorten_id(str(each)) for each in node.values}
    if node is None or node.operator == "NOT":
        return None
    parts = [allowed_values(part, key) for part in node.parts]
    known = [each for each in parts if each is not None]
    if node.operator == "AND":
        return set.intersection(*known) if known else None
    return set.union(*known) if len(known) == len(parts) else None
