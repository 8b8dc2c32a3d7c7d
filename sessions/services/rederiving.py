"""Derives stored events' columns again in the background, after `READER_VERSION` has been raised.

This is no edit and no activity: bodies, versions, and a session's times and schedule stay as they are.
"""

import logging
import time

from django.db import InterfaceError, OperationalError, transaction

from memoryui.lib.database import locks
from memoryui.lib.errors import NotFound
from sessions import hooks
from sessions.messages import parser
from sessions.models import OUTDATED, READER_VERSION, Event, Rederivation, Session
from sessions.services import locking
from sessions.services.sessions import title_from_event

logger = logging.getLogger(__name__)

EVENT_BATCH = 200
_BATCH_BYTES = 4_000_000
_SESSION_BATCH = 20
_TURN_SECONDS = 20


def rederive_sessions() -> None:
    """Work through the outdated sessions, the most recently active first, until none is left or the time is up."""
    deadline = time.monotonic() + _TURN_SECONDS
    outdated = Session.objects.filter(OUTDATED).select_related("space").defer("metadata").order_by("-active_at")
    if not outdated.exists():
        return
    with locks.advisory_lock("rederiving", wait=False) as acquired:
        while acquired and time.monotonic() < deadline and (waiting := list(outdated[:_SESSION_BATCH])):
            for session in waiting:
                _rederive_or_skip(session)


def _rederive_or_skip(session: Session) -> None:
    try:
        rederive_batch(session)
    except NotFound:  # It was removed meanwhile.
        return
    except (OperationalError, InterfaceError):
        raise
    except Exception:  # One bad session must not hold up the rest. It keeps what the earlier reader gave.
        logger.exception("Session %s could not be read again.", session.id)
        _finish(session)


@transaction.atomic
def rederive_batch(session: Session) -> bool:
    """Derive a session's next batch of events again, under its lock. Returns whether the session is now up to date."""
    session = locking.lock_live_or_trashed(session)
    if not session.is_outdated:
        return True
    progress = Rederivation.objects.filter(session=session, reader_version=READER_VERSION).first()
    is_emptied = session.erased or session.purged_at is not None
    events = [] if is_emptied else _next_batch(session, progress.next_sequence if progress else 0)
    if events:
        _rederive(session, events)
    if not events or events[-1].sequence + 1 >= session.next_sequence:
        _finish(session)
        return True
    position = {"reader_version": READER_VERSION, "next_sequence": events[-1].sequence + 1}
    Rederivation.objects.update_or_create(session=session, defaults=position)
    return False


def _next_batch(session: Session, start: int) -> list[Event]:
    """Load the events from `start` on, as many as a batch has room for and at least one."""
    remaining = session.events.filter(sequence__gte=start).order_by("sequence")
    count = 0
    total_size = 0
    for size in remaining.values_list("size", flat=True)[:EVENT_BATCH]:
        total_size += size
        if count and total_size > _BATCH_BYTES:
            break
        count += 1
    return list(remaining[:count])


def _rederive(session: Session, events: list[Event]) -> None:
    """Save the columns that the reader now fills differently, and bring up to date what follows from them."""
    for event in events:
        before = {name: getattr(event, name) for name in parser.DERIVED_COLUMNS}
        parser.derive(event, event.body)
        changed = [name for name, value in before.items() if getattr(event, name) != value]
        if changed:
            event.save(update_fields=changed)
        _add_tokens(session, event, event.tokens - before["tokens"])
        if "text" in changed and session.described_by == event.sequence:
            title_from_event(session, event)
    session.save(update_fields=["token_count", "executed"])
    hooks.events_rederived(session, events)


def _add_tokens(session: Session, event: Event, difference: int) -> None:
    """Correct the session's count of tokens, and the count that a repeating rule noted when it last ran."""
    session.token_count += difference
    for last_run in session.executed.values():
        if "tokens" in last_run and event.sequence < last_run.get("events", 0):
            last_run["tokens"] += difference


def _finish(session: Session) -> None:
    """Mark a session as up to date, and as due for the checks."""
    Rederivation.objects.filter(session=session).delete()
    Session.objects.filter(pk=session.pk).update(reader_version=READER_VERSION, unchecked=True)
