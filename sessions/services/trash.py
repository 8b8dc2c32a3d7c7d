"""Moves sessions to the trash, restores them, and purges their events."""

import time
from dataclasses import dataclass
from datetime import timedelta

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from memoryui.lib.errors import Conflict, NotFound
from sessions import hooks, schedule
from sessions.models import Append, Event, Session
from sessions.services import actions, locking
from sessions.services.sessions import title_from_event
from spaces import strategies
from spaces.models import Space
from spaces.strategies import SOFT_DELETE, Strategy
from teams.access import Caller
from teams.services import audit

PURGE_BATCH = 1000
_PURGE_SECONDS = 20
_HOLD_DELAY = timedelta(minutes=5)


@dataclass(frozen=True)
class Restored:
    """A restored session, the strategies that it lost, and notes that tell the user what changed."""

    session: Session
    dropped_strategies: list[Strategy]
    notes: list[str]


@transaction.atomic
def delete_session(caller: Caller, session: Session) -> None:
    """Move a session to the trash at a person's wish. A fork takes back what was altered in its copied events."""
    session = locking.lock(session)
    move_to_trash(caller, session)
    if session.forked_at is not None:
        withdraw(session, below=session.forked_at + 1)


def withdraw(session: Session, *, below: int | None) -> None:
    """Take back the words that a session brought in its first events, or with None let them count again."""
    if session.withdrawn_below != below:
        session.withdrawn_below = below
        session.save(update_fields=["withdrawn_below"])
        hooks.withdrawal_changed(session)


def move_to_trash(caller: Caller, session: Session) -> None:
    """Soft-delete a session, and schedule its purge. The caller holds the session's lock."""
    now = timezone.now()
    days = session.space.purge_after_days
    actions.start_due(session, now)  # Extraction comes before deletion.
    session.deleted_at = now
    session.purge_at = None if days is None else now + timedelta(days=days)
    schedule.reschedule(session)
    session.save()
    audit.record(caller, "session.deleted", space_id=session.space_id, session_id=session.id)


@transaction.atomic
def restore_session(caller: Caller, session: Session) -> Restored:
    """Take a session out of the trash.

    It loses the strategies that would delete it again at once, and any key that another session took meanwhile.
    """
    try:
        session = locking.lock(session, in_trash=True)
    except NotFound:
        raise Conflict("This session is not in the trash.") from None
    if session.purged_at:
        raise Conflict("This session's events have been purged, so it cannot be restored.")
    dropped = drop_spent_strategies(session)
    notes = [f"Dropped the rule “{strategies.describe(each)}”, which had run or was due." for each in dropped]
    if locking.holder_of_key(session):
        session.deduplication_key = None
        notes.append("Another session has taken its deduplication key, so it now has none.")
    if locking.holder_of_outside_id(session):
        session.outside_id = None
        notes.append("Its conversation was brought in again meanwhile, and later imports will add to that copy.")
    session.deleted_at = session.purge_at = None
    session.version += 1
    schedule.reschedule(session)
    session.save()
    withdraw(session, below=None)
    hooks.restored(session)
    audit.record(caller, "session.restored", space_id=session.space_id, session_id=session.id, dropped=len(dropped))
    return Restored(session, dropped, notes)


def drop_spent_strategies(session: Session) -> list[Strategy]:
    """Remove the deleting strategies that have run or are due, and return them. The caller saves the session."""
    now = timezone.now()
    # A soft_delete that has run is still due, while its later siblings are not, and may stay.
    session.executed.pop(SOFT_DELETE, None)
    dropped = [
        each
        for each in session.strategies
        if strategies.deletes(each) and (each["type"] in session.executed or schedule.is_due(session, each, now))
    ]
    session.strategies = [each for each in session.strategies if each not in dropped]
    for kind in {each["type"] for each in dropped} - {each["type"] for each in session.strategies}:
        session.executed.pop(kind, None)
    return dropped


def purge_hold(session: Session) -> str | None:
    """Return why a session in the trash must keep its events for now, or None."""
    assert session.deleted_at is not None
    if any(at <= session.deleted_at and not schedule.can_run(each) for at, each in schedule.timetable(session)):
        return "An extraction over it is waiting."
    return next(filter(None, hooks.purge_hold(session)), None)


@transaction.atomic
def purge_session(caller: Caller, session: Session) -> None:
    """Purge now instead of after the space's delay. The worker finishes a session that takes more than one batch."""
    session = locking.lock(session, in_trash=True)
    if session.purged_at is None and (hold := purge_hold(session)):
        raise Conflict(f"This session cannot be purged yet. {hold}")
    _purge_batch(caller, session)


def purge_trash() -> None:
    """Purge the sessions whose delay is over, batch by batch, until none is left or the time is up."""
    deadline = time.monotonic() + _PURGE_SECONDS
    while time.monotonic() < deadline:
        with transaction.atomic():
            now = timezone.now()
            claimed = Session.objects.select_for_update(skip_locked=True, no_key=True, of=["self"])
            session = claimed.select_related("space").filter(purge_at__lte=now).order_by("purge_at").first()
            if session is None:
                return
            if session.purged_at is None and purge_hold(session):
                Session.objects.filter(pk=session.pk).update(purge_at=now + _HOLD_DELAY)
            else:
                _purge_batch(Caller.worker(session.space.team_id), session)


def _purge_batch(caller: Caller, session: Session) -> None:
    if session.purged_at is None:
        hooks.purging(session)
        session.purged_at = timezone.now()
        session.byte_count = 0
        if session.described_by is not None:
            title_from_event(session, None)
        Append.objects.filter(session=session).delete()
        audit.record(
            caller, "session.purged", space_id=session.space_id, session_id=session.id, events=session.event_count
        )
    has_more = delete_batch(session.events.all())
    session.purge_at = session.purged_at if has_more else None
    session.save(update_fields=["purged_at", "purge_at", "byte_count"])


def delete_batch(rows: QuerySet) -> bool:
    """Delete up to PURGE_BATCH of the rows. Returns whether more may be left."""
    ids = list(rows.values_list("pk", flat=True)[:PURGE_BATCH])
    rows.model.objects.filter(pk__in=ids).only("pk").delete()
    return len(ids) == PURGE_BATCH


def purge_space_batch(space: Space) -> bool:
    """Delete one batch of a deleted space's events or sessions. Returns whether more may be left."""
    return delete_batch(Event.objects.filter(session__space=space)) or delete_batch(Session.objects.filter(space=space))


def on_space_changed(space: Space, changed: set[str]) -> None:
    """Reschedule the purges of a space's trash, if its delay has changed."""
    if "purge_after_days" in changed:
        days = space.purge_after_days
        waiting = Session.objects.filter(space=space, deleted_at__isnull=False, purged_at=None)
        waiting.update(purge_at=None if days is None else F("deleted_at") + timedelta(days=days))
