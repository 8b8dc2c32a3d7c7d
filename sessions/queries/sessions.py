"""Reads of sessions. Each starts from a space that `spaces.queries` has checked against the caller."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.db.models import Count, Max, OuterRef, Q, QuerySet, Subquery, Sum, TextField, Window
from django.db.models.functions import Cast, Left, RowNumber
from django.utils import timezone

from memoryui.lib.database.batch_write import row_version
from memoryui.lib.database.prepared import PreparedQuery
from memoryui.lib.errors import NotFound
from memoryui.lib.ids import parse_id
from memoryui.lib.times import from_wire, to_wire
from sessions import schedule, stats_cache
from sessions.models import Event, Session
from spaces import strategies
from spaces.models import Space
from spaces.strategies import Strategy
from teams.access import Caller
from teams.models import AuditEntry

MISSING = "There is no such session."
SOON = timedelta(days=7)
_MAX_RELATIVES = 100
_CHILDREN_LISTED = 5


def live_sessions(space: Space) -> QuerySet[Session]:
    return space.session_set.filter(deleted_at=None).order_by("-created_at", "id")


def trashed_sessions(space: Space) -> QuerySet[Session]:
    return space.session_set.filter(deleted_at__isnull=False, erased=False).order_by("-deleted_at", "id")


def trashed_by(caller: Caller, space: Space, began: datetime, ended: datetime) -> QuerySet[Session]:
    """Returns the sessions that the caller moved to the trash between two moments, and that can be restored."""
    deletions = AuditEntry.objects.filter(
        space_id=space.id, action="session.deleted", user=caller.user, at__range=(began, ended)
    )
    waiting = trashed_sessions(space).filter(purged_at=None, deleted_at__range=(began, ended))
    return waiting.filter(id__in=deletions.values("session_id")).order_by("id")


@PreparedQuery
def unscoped_session_by_id(session_id: UUID) -> QuerySet[Session]:
    """Looks a session up in any space. Call `get_session` instead, or pass the result to `check_session`.

    Its `row_version` lets `append_events` write without taking a lock.
    """
    return Session.objects.filter(id=session_id).annotate(row_version=row_version(Session)).defer("metadata")


def get_session(space: Space, session_id: str | UUID) -> Session:
    """Returns the space's live session with this id. Its metadata loads only if it is used."""
    # By its key alone: a plan that was made while the space was small would go on walking all of its sessions.
    return check_session(space, unscoped_session_by_id.first(parse_id(session_id, MISSING)))


def check_session(space: Space, session: Session | None) -> Session:
    """Returns a session that was read without an access check. Raises NotFound unless it is live and in `space`."""
    if session is None or session.space_id != space.id or session.deleted_at is not None:
        raise NotFound(MISSING)
    session.space = space
    return session


def get_live_or_trashed(space: Space, session_id: str | UUID) -> Session:
    try:
        return space.session_set.defer("metadata").get(id=parse_id(session_id, MISSING), erased=False)
    except Session.DoesNotExist:
        raise NotFound(MISSING) from None


def with_descendants(ids: Iterable[UUID]) -> set[UUID]:
    """Returns these ids, with those of their forks and sub-agents' sessions, at any depth and in the trash too."""
    found = set(ids)
    newest = found
    while newest:
        below = Session.objects.filter(Q(parent__in=newest) | Q(forked_from__in=newest))
        newest = set(below.values_list("id", flat=True)) - found
        found = found | newest
    return found


def family_of(session: Session) -> set[UUID]:
    """Returns the ids of a session, of those that it descends from, and of all that descend from any of them."""
    ancestors = {session.id}
    newest = ancestors
    while newest:
        above = Session.objects.filter(id__in=newest).values_list("parent", "forked_from")
        newest = {key for pair in above for key in pair if key} - ancestors
        ancestors = ancestors | newest
    return with_descendants(ancestors)


@dataclass(frozen=True)
class Relatives:
    """The sessions next to one: its caller, the one it was forked from, its sub-agents' and its forks."""

    parent: Session | None
    origin: Session | None
    children: list[Session]
    forks: list[Session]


@PreparedQuery
def _relatives(session_id: UUID, parent_id: UUID | None, origin_id: UUID | None) -> QuerySet[Session]:
    near = Q(id=parent_id) | Q(id=origin_id) | Q(parent_id=session_id) | Q(forked_from_id=session_id)
    return Session.objects.filter(near, deleted_at=None).order_by("created_at")[:_MAX_RELATIVES]


def relatives(session: Session) -> Relatives:
    """Returns the session's direct relatives that are not in the trash."""
    found = _relatives(session.id, session.parent_id, session.forked_from_id)
    return Relatives(
        parent=next((each for each in found if each.id == session.parent_id), None),
        origin=next((each for each in found if each.id == session.forked_from_id), None),
        children=[each for each in found if each.parent_id == session.id],
        forks=[each for each in found if each.forked_from_id == session.id],
    )


def children_of(sessions: list[Session]) -> dict[UUID, list[Session]]:
    """Returns the first few sub-agent sessions of each session, oldest first, by their parent's id."""
    live = Session.objects.filter(parent__in=sessions, deleted_at=None)
    ranked = live.annotate(place=Window(RowNumber(), partition_by="parent", order_by="created_at"))
    found = defaultdict(list)
    for child in ranked.filter(place__lte=_CHILDREN_LISTED).order_by("created_at"):
        found[child.parent_id].append(child)
    return found  # type: ignore[return-value]


def expiring_soon(space: Space) -> QuerySet[Session]:
    return live_sessions(space).filter(expires_at__lte=timezone.now() + SOON)


def previews(sessions: list[Session]) -> dict[UUID, str]:
    """Returns the start of each session's first user message. It is read from the event, so a correction shows."""
    opening = Event.objects.filter(session=OuterRef("pk"), sequence__lt=20, role="user", deleted=False).exclude(text="")
    text = Subquery(opening.order_by("sequence").values(start=Left("text", 200))[:1])
    return dict(Session.objects.filter(pk__in=[each.pk for each in sessions]).values_list("pk", text))


def first_written_since(space: Space, since: datetime) -> Event | None:
    """Returns the first event written after `since`, among the last 100 of the session that was active last."""
    session = live_sessions(space).filter(active_at__gt=since, event_count__gt=0).order_by("-active_at").first()
    if session is None:
        return None
    recent = session.events.filter(sequence__gte=session.next_sequence - 100, written_at__gt=since, deleted=False)
    return recent.defer("body_json").order_by("sequence").first()


@stats_cache.cached_stats
def _totals(space: Space) -> dict[str, Any]:
    live = Q(deleted_at=None)
    found = space.session_set.aggregate(
        sessions=Count("id", filter=live & Q(is_index=False)),
        indexes=Count("id", filter=live & Q(is_index=True)),
        event_total=Sum("event_count", filter=live, default=0),
        bytes=Sum("byte_count", default=0),
        last_active_at=Max("active_at", filter=live),
    )
    if found["last_active_at"]:
        found["last_active_at"] = to_wire(found["last_active_at"])
    return found


def totals(space: Space) -> dict[str, Any]:
    """Returns a space's cached counts of sessions and events. `bytes` counts bodies and history, the trash too."""
    found = stats_cache.get_or_compute(space, _totals)
    last = found.value["last_active_at"]
    return found.value | {"last_active_at": from_wire(last) if last else None, "counted_at": found.at}


def count_deleted_at_once(sessions: QuerySet[Session], candidates: list[Strategy]) -> int:
    """Counts those of `sessions` that these strategies would delete as soon as they were set."""
    now = timezone.now()
    due = Q(pk__in=[])
    for strategy in candidates:
        if strategies.deletes(strategy) and schedule.can_run(strategy):
            due |= schedule.due_filter(strategy, now) & ~Q(executed_types__contains=f'"{strategy["type"]}":')
    return sessions.alias(executed_types=Cast("executed", TextField())).filter(due).count()


def last_change(session: Session) -> AuditEntry | None:
    """Returns the audit entry of the last time that the session was updated or restored."""
    changes = AuditEntry.objects.filter(session_id=session.id, action__in=["session.updated", "session.restored"])
    return changes.order_by("id").last()


def count_purged_at_once(space: Space, days: int | None) -> int:
    """Counts the sessions that have been in the trash for `days` already."""
    waiting = trashed_sessions(space).filter(purged_at=None)
    return 0 if days is None else waiting.filter(deleted_at__lte=timezone.now() - timedelta(days=days)).count()
