"""Runs or holds back lifecycle strategies that are due, and applies new strategies to many sessions."""

import logging
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from sessions import schedule
from sessions.models import Session
from sessions.services import actions, trash
from spaces.models import Space
from spaces.strategies import SOFT_DELETE, Strategy, deletes, repeats, without_deleting
from teams.access import Caller
from teams.services import audit

logger = logging.getLogger(__name__)

_BATCH = 100
_SWEEP_SECONDS = 20
_RETRY_DELAY = timedelta(minutes=1)


def run_due_strategies() -> None:
    """Run the due strategies of all sessions, in batches, until none is left or the time is up.

    It reads only the index of due times, so sessions that are not due cost nothing.
    """
    deadline = time.monotonic() + _SWEEP_SECONDS
    while time.monotonic() < deadline:
        with transaction.atomic():
            now = timezone.now()
            claimed = Session.objects.select_for_update(skip_locked=True, no_key=True, of=["self"])
            batch = list(claimed.select_related("space").filter(due_at__lte=now).order_by("due_at")[:_BATCH])
            for session in batch:
                try:
                    _run(session, now)
                except Exception:  # One bad session must not hold up the rest.
                    logger.exception("The strategies of session %s failed.", session.id)
                    Session.objects.filter(pk=session.pk).update(due_at=now + _RETRY_DELAY, failed_at=now)
        if len(batch) < _BATCH:
            return


@transaction.atomic
def _run(session: Session, now: datetime) -> None:
    session.failed_at = None
    if any(at <= now and strategy["type"] == SOFT_DELETE for at, strategy in schedule.timetable(session)):
        actions.mark_executed(session, SOFT_DELETE, now)
        trash.move_to_trash(Caller.worker(session.space.team_id), session)
        return
    actions.start_due(session, now)
    schedule.reschedule(session)
    session.save()


def hold_back_deletions(sessions: QuerySet[Session], now: datetime) -> int:
    """Stop the rules that are due or under way from deleting these sessions, and return how many they would have.

    A rule that only deletes is dropped. One that extracts first still extracts. Call it in a transaction.
    """
    count = 0
    live = sessions.filter(deleted_at=None).select_related("space").select_for_update(no_key=True, of=["self"])
    for session in live.order_by("id").iterator(_BATCH):
        kept = []
        for strategy in session.strategies:
            is_overdue = strategy["type"] in session.executed or schedule.is_due(session, strategy, now)
            if deletes(strategy) and is_overdue:
                kept += without_deleting([strategy])
            else:
                kept.append(strategy)
        if kept == session.strategies:
            continue
        session.strategies = kept
        for kind, record in session.executed.items():
            record["strategies"] = [each for each in kept if each["type"] == kind]
        session.version += 1
        schedule.reschedule(session)
        session.save(update_fields=["strategies", "executed", "version", "due_at", "expires_at"])
        caller = Caller.worker(session.space.team_id)
        audit.record(caller, "session.updated", space_id=session.space_id, session_id=session.id, fields=["strategies"])
        count += 1
    return count


def held_purge_time(space: Space, now: datetime) -> datetime | None:
    """When to purge a session that has come back into the trash: after the space's delay, and at least a day."""
    days = space.purge_after_days
    return None if days is None else now + timedelta(days=max(days, 1))


def hold_back_purges(now: datetime) -> int:
    """Start the delay again for the sessions in the trash whose purge is due, and return how many there were."""
    due = Session.objects.filter(purge_at__lte=now, purged_at=None)
    spaces = Space.objects.filter(id__in=due.values("space"), deleted_at=None)
    return sum(due.filter(space=space).update(purge_at=held_purge_time(space, now)) for space in spaces)


def failed_sessions() -> QuerySet[Session]:
    """Return the sessions of all teams whose strategies raised an error, for the operator."""
    return Session.objects.filter(due_at__lte=timezone.now() + _RETRY_DELAY, failed_at__isnull=False)


def retry(session_id: UUID) -> bool:
    """Make a failed session's strategies due now. Returns False if it had not failed."""
    return bool(failed_sessions().filter(id=session_id).update(due_at=timezone.now()))


def apply_to_sessions(
    caller: Caller, space: Space, sessions: QuerySet[Session], strategies_for: Callable[[Session], list[Strategy]]
) -> int:
    """Replace the strategies of `sessions`, and return how many there were. A one-off type that has run is left out."""
    ids = list(sessions.order_by("id").values_list("id", flat=True))
    if ids:
        audit.record(caller, "space.lifecycle_applied", space_id=space.id, sessions=len(ids))
    for start in range(0, len(ids), _BATCH):
        with transaction.atomic():
            locked = Session.objects.select_for_update(no_key=True).defer("metadata").order_by("id")
            for session in locked.filter(id__in=ids[start : start + _BATCH], deleted_at=None):
                session.strategies = [
                    each for each in strategies_for(session) if each["type"] not in session.executed or repeats(each)
                ]
                session.version += 1
                schedule.reschedule(session)
                session.save(update_fields=["strategies", "version", "due_at", "expires_at"])
    return len(ids)
