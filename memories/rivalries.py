"""Turns the groups of rivals in older databases and archives into contradictions, without changing any state.

There, memories that could not be true together shared a `topic`, or a `rivalry` if a model had said so.
A migration calls this, so it reads only the fields that it names.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from uuid import UUID

from django.db.models import OuterRef, QuerySet, Subquery

from memories.replacing import judge

_NEIGHBOURS = 20  # In a large group, each memory is paired with this many later ones, and with those that are kept.
_SAID_OTHERWISE = "A later statement says otherwise."
_FIELDS = ("id", "space_id", "participant", "only_session_id", "scope", "content", "topic", "status")

Row = dict[str, Any]


def as_contradictions(memories: QuerySet[Any], rivalries: dict[UUID, str | None]) -> list[dict[str, Any]]:
    """Return the fields of each contradiction among `memories`. `rivalries` has the rivalry of each, by its id."""
    fields = (*_FIELDS, "superseded_by_id", "resembles_id", "why_superseded")
    rows = {each["id"]: each for each in _with_reasons(memories).order_by("said_at", "id").values(*fields)}
    found = {}
    for one, other in _look_alikes(rows):
        if judge.contradict(one["content"], other["content"]):
            found[frozenset([one["id"], other["id"]])] = _pair(one, other, "may_conflict", "may_conflict", "texts")
    for one, other in (*_rivals(rows, rivalries), *_replacements(rows)):
        found[frozenset([one["id"], other["id"]])] = _rival_pair(one, other)
    return list(found.values())


def _with_reasons(memories: QuerySet[Any]) -> QuerySet[Any]:
    revisions = memories.model._meta.get_field("revisions").related_model.objects
    replacements = revisions.filter(memory=OuterRef("pk"), action__in=["superseded", "merged"])
    return memories.annotate(why_superseded=Subquery(replacements.order_by("-version").values("reason")[:1]))


def _owner(row: Row) -> tuple[Any, ...]:
    return row["space_id"], row["participant"], row["only_session_id"], row["scope"]


def _linked(rows: dict[UUID, Row], field: str) -> Iterator[tuple[Row, Row]]:
    """Yield each memory with the one of the same owner that its `field` points at."""
    for row in rows.values():
        other = rows.get(row[field])
        if other is not None and other is not row and _owner(other) == _owner(row):
            yield row, other


def _look_alikes(rows: dict[UUID, Row]) -> Iterator[tuple[Row, Row]]:
    return _linked(rows, "resembles_id")


def _replacements(rows: dict[UUID, Row]) -> Iterator[tuple[Row, Row]]:
    """Yield each memory that a later statement replaced, with that one. The first archives have no other record."""
    return (pair for pair in _linked(rows, "superseded_by_id") if pair[0]["why_superseded"] == _SAID_OTHERWISE)


def _rivals(rows: dict[UUID, Row], rivalries: dict[UUID, str | None]) -> Iterator[tuple[Row, Row]]:
    groups = defaultdict(list)
    for row in rows.values():
        if subject := rivalries.get(row["id"]) or row["topic"]:
            groups[_owner(row), subject].append(row)
    for group in groups.values():
        kept = [each for each in group if each["status"] == "kept"]
        for position, row in enumerate(group):
            later = group[position + 1 : position + 1 + _NEIGHBOURS]
            yield from ((row, other) for other in (*later, *kept) if other is not row)


def _rival_pair(one: Row, other: Row) -> dict[str, Any]:
    """Return the contradiction between two rivals. One that rests on a topic alone is marked as such."""
    verdicts = {judge.compare(one["content"], other["content"]), judge.compare(other["content"], one["content"])}
    basis = "model"
    if verdicts == {judge.Verdict.REPLACES}:
        basis = "texts"
    elif one["topic"] and other["topic"]:
        basis = "topic"
    if basis == "topic" and one["status"] == other["status"] == "kept":
        effect = "compatible" if verdicts == {judge.Verdict.COMPATIBLE} else "may_conflict"
        return _pair(one, other, effect, effect, "texts")
    return _pair(one, other, "replaces", "replaces", basis)


def _pair(one: Row, other: Row, effect_of_one: str, effect_of_other: str, basis: str) -> dict[str, Any]:
    return {
        "space_id": one["space_id"],
        "one_id": one["id"],
        "other_id": other["id"],
        "effect_of_one": effect_of_one,
        "effect_of_other": effect_of_other,
        "basis": basis,
        "is_conflict": effect_of_one != "compatible" and one["status"] == other["status"] == "kept",
    }
