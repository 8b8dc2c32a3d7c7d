"""A session as it was stored at an earlier moment. That goes by when each version was written, not by `occurred_at`."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Case, F, OuterRef, Q, QuerySet, Subquery, When

from sessions.messages import parser
from sessions.models import Event, Revision, Session
from sessions.queries.events import content_of

_MAX_MOMENTS = 200  # Of appends, and again of corrections.


def _then(column: str, at: datetime) -> Case:
    """Null for an event that had not been written yet."""
    earlier = Revision.objects.filter(event=OuterRef("pk"), written_at__lte=at).order_by("-version")
    return Case(
        When(written_at__lte=at, then=F(column)), When(version__gt=1, then=Subquery(earlier.values(column)[:1]))
    )


def events_at(session: Session, at: datetime) -> QuerySet[Any]:
    """Those that had been written, deleted ones included, each with `version_then`."""
    return session.events.annotate(version_then=_then("version", at)).filter(version_then__gte=1).order_by("sequence")


def events_as_of(session: Session, at: datetime, event_type: str | None = None) -> QuerySet[Any]:
    events = events_at(session, at).alias(deleted_then=_then("deleted", at)).filter(deleted_then=False)
    return events if event_type is None else events.alias(type_then=_then("type", at)).filter(type_then=event_type)


def changed_between(session: Session, start: datetime, end: datetime) -> QuerySet[Any]:
    """Each with `version_then`, at `end`, and `version_before`."""
    events = events_at(session, end).filter(written_at__gt=start).annotate(version_before=_then("version", start))
    return events.filter(Q(version_before__isnull=True) | Q(version_before__lt=F("version_then")))


def revisions_named(wanted: Iterable[tuple[Any, int]]) -> dict[tuple[Any, int], Revision]:
    """By (event id, version)."""
    named = Q(pk__in=[])
    for event_id, version in wanted:
        named |= Q(event_id=event_id, version=version)
    return {(each.event_id, each.version): each for each in Revision.objects.filter(named).select_related("author")}


def with_old_content(events: Iterable[Any]) -> list[Event]:
    """The events with the content of their `version_then`. Never to be saved."""
    events = list(events)
    earlier = revisions_named((each.id, each.version_then) for each in events if each.version_then != each.version)
    for event in events:
        if revision := earlier.get((event.id, event.version_then)):
            for name, value in content_of(revision).items():
                setattr(event, name, value)
            parser.derive(event, revision.body)
    return events


@dataclass(frozen=True)
class Moment:
    at: datetime
    sequence: int
    action: str  # added, edited, deleted or restored


def moments(session: Session) -> list[Moment]:
    """When the session changed, oldest first. Of a long one: evenly spread appends, and the latest corrections."""
    step = -(-session.next_sequence // _MAX_MOMENTS) or 1
    sampled = session.events.filter(sequence__in=range(session.next_sequence - 1, -1, -step)).order_by("sequence")
    first = Subquery(Revision.objects.filter(event=OuterRef("pk"), version=1).values("written_at"))
    added = sampled.values_list(Case(When(version=1, then="written_at"), default=first), "sequence")
    found = {at: Moment(at, sequence, "added") for at, sequence in added}
    latest = Revision.objects.filter(session=session, version__gt=1).order_by("-id")
    for revision in latest.annotate(sequence=F("event__sequence")).defer("body_json")[:_MAX_MOMENTS]:
        found[revision.written_at] = Moment(revision.written_at, revision.sequence, revision.action)
    return sorted(found.values(), key=lambda moment: moment.at)
