"""Reads a session as it was stored at an earlier time.

That goes by when each version was written, not by `occurred_at`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Case, F, OuterRef, Q, QuerySet, Subquery, When

from sessions.messages import parser
from sessions.models import Event, Revision, Session
from sessions.queries.events import content_of

_MAX_MOMENTS = 200  # Of appends, and again of corrections.


def _value_at(column: str, at: datetime) -> Case:
    """Return an expression for a column's value at that time. It is null for an event that had not been written yet."""
    earlier = Revision.objects.filter(event=OuterRef("pk"), written_at__lte=at).order_by("-version")
    return Case(
        When(written_at__lte=at, then=F(column)), When(version__gt=1, then=Subquery(earlier.values(column)[:1]))
    )


def events_at(session: Session, at: datetime) -> QuerySet[Any]:
    """Return the events that had been written by then, deleted ones included, each annotated with `version_then`."""
    return (
        session.events.annotate(version_then=_value_at("version", at)).filter(version_then__gte=1).order_by("sequence")
    )


def events_as_of(session: Session, at: datetime, event_type: str | None = None) -> QuerySet[Any]:
    """Return those of `events_at` that were not deleted then, optionally of one type."""
    events = events_at(session, at).alias(deleted_then=_value_at("deleted", at)).filter(deleted_then=False)
    return events if event_type is None else events.alias(type_then=_value_at("type", at)).filter(type_then=event_type)


def changed_between(session: Session, start: datetime, end: datetime) -> QuerySet[Any]:
    """Return the events that changed between two times.

    Each is annotated with `version_before`, its version at `start`, and `version_then`, its version at `end`.
    """
    events = events_at(session, end).filter(written_at__gt=start).annotate(version_before=_value_at("version", start))
    return events.filter(Q(version_before__isnull=True) | Q(version_before__lt=F("version_then")))


def revisions_named(wanted: Iterable[tuple[Any, int]]) -> dict[tuple[Any, int], Revision]:
    """Load revisions by pairs of event id and version, and return them by those pairs."""
    named = Q(pk__in=[])
    for event_id, version in wanted:
        named |= Q(event_id=event_id, version=version)
    return {(each.event_id, each.version): each for each in Revision.objects.filter(named).select_related("author")}


def with_old_content(events: Iterable[Any]) -> list[Event]:
    """Give the events the content of their `version_then`, and return them. They must never be saved."""
    events = list(events)
    earlier = revisions_named((each.id, each.version_then) for each in events if each.version_then != each.version)
    for event in events:
        if revision := earlier.get((event.id, event.version_then)):
            for name, value in content_of(revision).items():
                setattr(event, name, value)
            parser.derive(event, revision.body)
            event.is_earlier_version = True
    return events


@dataclass(frozen=True)
class Moment:
    """A time at which a session changed, with the event that changed and how."""

    at: datetime
    sequence: int
    action: str  # added, edited, deleted or restored


def moments(session: Session) -> list[Moment]:
    """Return when the session changed, oldest first.

    For a long session these are evenly spread appends, and the latest corrections.
    """
    step = math.ceil(session.next_sequence / _MAX_MOMENTS) or 1
    sampled = session.events.filter(sequence__in=range(session.next_sequence - 1, -1, -step)).order_by("sequence")
    first = Subquery(Revision.objects.filter(event=OuterRef("pk"), version=1).values("written_at"))
    added = sampled.values_list(Case(When(version=1, then="written_at"), default=first), "sequence")
    found = {at: Moment(at, sequence, "added") for at, sequence in added}
    latest = Revision.objects.filter(session=session, version__gt=1).order_by("-id")
    for revision in latest.annotate(sequence=F("event__sequence")).defer("body_json")[:_MAX_MOMENTS]:
        found[revision.written_at] = Moment(revision.written_at, revision.sequence, revision.action)
    return sorted(found.values(), key=lambda moment: moment.at)
