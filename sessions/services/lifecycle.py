"""Running strategies that have fallen due, and applying a space's default to its sessions."""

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
from spaces.strategies import SOFT_DELETE, Strategy, repeats
from teams.access import Caller
from teams.services import audit

logger = logging.getLogger(__name__)

_BATCH = 100
_SWEEP_SECONDS = 20
_RETRY_DELAY = timedelta(minutes=1)


def run_due_strategies() -> None:
    """Reads only the index of due times, so sessions that are not due cost nothing."""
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


def failed_sessions() -> QuerySet[Session]:
    """In every team, for the operator."""
    return Session.objects.filter(due_at__lte=timezone.now() + _RETRY_DELAY, failed_at__isnull=False)


def retry(session_id: UUID) -> bool:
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
