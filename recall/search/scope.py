"""The passages that a search may return. Every filter is applied here, before anything is ranked or cut."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.contrib.postgres.expressions import ArraySubquery
from django.db.models import Exists, Func, OuterRef, Q, QuerySet

from memories.models import Memory, Source
from memories.queries import has_unsettled_source, in_date
from memoryui.lib.statements import among
from recall.models import Passage
from sessions import lookup
from sessions.metadata_filter import Condition
from sessions.models import Event, Session
from spaces.models import Space

EVENT, MEMORY = "event", "memory"


@dataclass(frozen=True)
class Filters:
    """`role` and `event_type` leave memories out. A memory has the session and metadata of its sources."""

    kinds: tuple[str, ...] = (EVENT, MEMORY)
    participant: str | None = None
    session: Session | None = None
    role: str | None = None
    event_type: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    metadata: list[Condition] = field(default_factory=list)
    memories: QuerySet[Memory] | None = None  # To search only these,
    sessions: QuerySet[Session] | None = None  # or the events of only these,
    events: QuerySet[Event] | None = None  # or only these.


def _sessions(space: Space, filters: Filters) -> QuerySet[Session]:
    sessions = (Session.objects if filters.sessions is None else filters.sessions).filter(space=space, deleted_at=None)
    if filters.session is not None:
        sessions = sessions.filter(id=filters.session.id)
    for condition in filters.metadata:
        sessions = sessions.filter(condition.on("lookup__metadata"))
    return sessions


def _among(column: str, rows: QuerySet[Any]) -> Func:
    """`column = ANY(ARRAY(...))`. As a join, it can turn quadratic while the statistics lag behind an import."""
    return among(column, ArraySubquery(rows.order_by().values("id")))


def _events(space: Space, filters: Filters) -> QuerySet[Passage]:
    columns = {"event__role": filters.role, "event__type": filters.event_type}
    passages = Passage.objects.filter(**{name: value for name, value in columns.items() if value is not None})
    if filters.events is not None:
        passages = passages.filter(Exists(filters.events.filter(pk=OuterRef("event_id"))))
    if filters.participant is None and filters.session is None and filters.sessions is None and not filters.metadata:
        unreadable = Session.objects.filter(space=space, deleted_at__isnull=False)
        unreadable = unreadable.filter(Q(purged_at=None) | Q(purge_at__isnull=False) | Q(erased=True))
        return passages.filter(space=space, memory=None).exclude(session__in=unreadable.values("id"))
    sessions = _sessions(space, filters)
    if filters.participant is not None:
        sessions = sessions.filter(lookup.with_any_participant(space.id, [filters.participant]))
    return passages.filter(_among("session_id", sessions))


def _memories(space: Space, filters: Filters) -> QuerySet[Passage]:
    """Only kept memories have passages, so what is left to check is that they are not stale."""
    passages = Passage.objects.filter(~has_unsettled_source("memory_id"), memory__isnull=False)
    memories, conditions = Memory.objects.filter(space=space) if filters.memories is None else filters.memories, []
    if filters.participant is not None:
        # The "no user" participant's memories are each one session's own.
        shared = Q(only_session_id=None) | Q(only_session_id=filters.session and filters.session.id)
        conditions.append(shared & Q(participant=filters.participant))
    if filters.session is not None or filters.metadata:
        conditions.append(
            Q(id__in=Source.objects.filter(_among("session_id", _sessions(space, filters))).values("memory"))
        )
    if filters.memories is not None:
        return passages.filter(_among("memory_id", memories.filter(*conditions)))
    if conditions:
        return passages.filter(_among("memory_id", memories.filter(in_date(), *conditions)))
    return passages.filter(in_date("memory__"), space=space)


def scopes(space: Space, filters: Filters) -> list[QuerySet[Passage]]:
    """One for each kind: PostgreSQL plans two plain queries far better than one with an OR."""
    found = [_events(space, filters)] if EVENT in filters.kinds else []
    if MEMORY in filters.kinds and space.long_term_memory and filters.role is None and filters.event_type is None:
        found.append(_memories(space, filters))
    bounds = {"occurred_at__gte": filters.since, "occurred_at__lt": filters.until}
    return [each.filter(**{name: time for name, time in bounds.items() if time}) for each in found]
