"""Between a store item's value and the text and metadata of its memory, and reads of the store."""

import json
import operator
from collections.abc import Iterator
from itertools import islice
from typing import Any

from django.db.models import Q, QuerySet
from django.utils import timezone

from connectors.protocols.langgraph.keys import key_of
from connectors.protocols.langgraph.models import Item
from memories.models import Memory, Status
from memoryui.lib import exact_json
from memoryui.lib.coerce import Json, dict_or_empty
from memoryui.lib.fields import escape
from memoryui.lib.text import is_blank
from recall.search import engine
from recall.search.scope import MEMORY, Filters
from sessions.messages.parser import parsed
from spaces.models import Space

_TEXT_KEYS = ("content", "text", "memory", "data", "fact", "note", "value")
_ORDERS = {"$gt": operator.gt, "$gte": operator.ge, "$lt": operator.lt, "$lte": operator.le}
OPERATORS = ("$eq", "$ne", *_ORDERS)


def prefix_of(namespace: list[str]) -> str:
    return "".join(f"{label}." for label in namespace)


def address_of(namespace: list[str], key: str) -> Any:
    return key_of(prefix_of(namespace), key)


def text_path(value: Json, indexed: list[str]) -> list[str]:
    """Where the text stands that a person would read and correct. Empty if no one field is that."""
    for key in [*(indexed if len(indexed) == 1 else ()), *_TEXT_KEYS]:
        held = value.get(key)
        if isinstance(held, str) and not is_blank(held):
            return [key]
        if isinstance(held, dict) and (deeper := text_path(held, [])):
            return [key, *deeper]
    return []


def has_text_at(value: Any, path: list[str]) -> bool:
    """Return whether a value can be taken apart at `path`. Any can at the empty one."""
    for key in path:
        value = dict_or_empty(value).get(key)
    return not path or (isinstance(value, str) and not is_blank(value))


def taken_apart(value: Json, path: list[str]) -> tuple[str, Json | None]:
    """A memory's text and metadata."""
    if not path:
        return exact_json.dumps(value, indent=1), None
    if len(path) == 1:
        return value[path[0]], {key: each for key, each in value.items() if key != path[0]} or None
    text, rest = taken_apart(value[path[0]], path[1:])
    return text, {
        key: rest if key == path[0] else each for key, each in value.items() if rest or key != path[0]
    } or None


def _put_together(text: str, rest: Json, path: list[str]) -> Json:
    held = _put_together(text, dict_or_empty(rest.get(path[0])), path[1:]) if path[1:] else text
    return {path[0]: None, **rest} | {path[0]: held}


def value_of(item: Item) -> Json:
    text = item.memory.content
    rest = item.memory.metadata or {}
    if not item.text_path and isinstance(whole := parsed(text), dict):
        return whole | rest
    return _put_together(text, rest, item.text_path or ["content"])


def readable(space: Space) -> QuerySet[Item]:
    """What an agent is given: nothing that has expired, or that a person has rejected or deleted."""
    in_time = Q(expires_at=None) | Q(expires_at__gt=timezone.now())
    return Item.objects.filter(in_time, space=space, memory__status=Status.KEPT).select_related("memory")


def _compares(value: Any, name: str, wanted: Any) -> bool:
    if name not in _ORDERS:
        return bool(value == wanted) == (name == "$eq")
    try:
        return _ORDERS[name](float(value), float(wanted))
    except (TypeError, ValueError, OverflowError):
        return isinstance(value, str) and isinstance(wanted, str) and _ORDERS[name](value, wanted)


def _matches(value: Any, wanted: Any) -> bool:
    if isinstance(wanted, dict):
        if any(key.startswith("$") for key in wanted):
            return all(_compares(value, name, each) for name, each in wanted.items())
        return isinstance(value, dict) and all(_matches(value.get(key), each) for key, each in wanted.items())
    if isinstance(wanted, list):
        return isinstance(value, list) and len(value) == len(wanted) and all(map(_matches, value, wanted))
    return bool(value == wanted)


def _passing(items: QuerySet[Item], wanted: Json) -> Iterator[Item]:
    conditions = json.loads(exact_json.dumps(wanted)).items()
    for item in items.iterator(200):
        value = json.loads(exact_json.dumps(value_of(item)))
        if all(_matches(value.get(key), each) for key, each in conditions):
            yield item


def search(
    space: Space, namespace: list[str], wanted: Json | None, query: str | None, offset: int, limit: int
) -> list[tuple[Item, float | None]]:
    """With a query the best first, and then, as without one, the last updated."""
    items = (
        readable(space).filter(prefix__startswith=escape(prefix_of(namespace))).order_by("-memory__updated_at", "-id")
    )
    if wanted:
        passing = islice(_passing(items, wanted), None if query else offset + limit)
        items = items.filter(id__in=[item.id for item in passing])
    scores: dict[Any, float] = {}
    if query and not is_blank(query):
        among = Memory.objects.filter(id__in=items.filter(ranked=True).values("memory"))
        hits = engine.search(space, query, Filters(kinds=(MEMORY,), memories=among), limit=offset + limit).hits
        scores = {hit.passage.memory_id: hit.scored.score for hit in reversed(hits)}
    best = sorted(items.filter(memory__in=scores), key=lambda item: -scores[item.memory_id])
    rest = items.exclude(memory__in=scores)[max(0, offset - len(best)) : max(0, offset + limit - len(best))]
    return [(item, scores.get(item.memory_id)) for item in (*best[offset : offset + limit], *rest)]


def namespaces(space: Space, conditions: list[tuple[str, list[str]]], depth: int | None) -> list[tuple[str, ...]]:
    def fits(labels: list[str], end: str, pattern: list[str]) -> bool:
        part = labels[: len(pattern)] if end == "prefix" else labels[max(0, len(labels) - len(pattern)) :]
        return len(part) == len(pattern) and all(
            each in ("*", label) for each, label in zip(pattern, part, strict=True)
        )

    found = (prefix.split(".")[:-1] for prefix in readable(space).values_list("prefix", flat=True).distinct())
    return sorted({tuple(labels[:depth]) for labels in found if all(fits(labels, *each) for each in conditions)})
