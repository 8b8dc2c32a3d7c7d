"""Automatic extraction: queues a session whenever a person says something in it, in spaces with `auto_extract`."""

from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from memories import unread
from memories.models import QueuedSession, RunKind
from memories.services import backlog, runs
from memoryui.lib.database.batch_write import InsertBatch
from sessions.models import NOT_EXTRACTED, Event, Session
from spaces.models import Space


def is_on(space: Space) -> bool:
    return space.auto_extract and space.long_term_memory


def _row_for(session: Session) -> QueuedSession:
    due_at = timezone.now() + timedelta(seconds=settings.AUTO_EXTRACT_SECONDS)
    return QueuedSession(session_id=session.id, space_id=session.space_id, due_at=due_at)


def _calls_for_reading(session: Session, events: list[Event]) -> bool:
    if not is_on(session.space) or session.off_record:
        return False
    return any(event.role == "user" and event.type not in NOT_EXTRACTED for event in events)


def row_for_new_events(session: Session, events: list[Event]) -> InsertBatch:
    """Return the row that queues a session, to be inserted by the same statement as its new events."""
    if not _calls_for_reading(session, events):
        return InsertBatch(QueuedSession, [])
    return InsertBatch.of(_row_for(session), ignore_conflicts=True)


def queue(session: Session) -> None:
    """Queue a session whose events came without an append: from an archive, or back from the trash."""
    if is_on(session.space) and not session.off_record:
        QueuedSession.objects.bulk_create([_row_for(session)], ignore_conflicts=True)


def on_events_changed(session: Session, events: list[Event]) -> None:
    """Queue a session after an edit or a restore, which may give it an unread message that it did not have."""
    if _calls_for_reading(session, [event for event in events if event.version > 1]):
        queue(session)


def on_space_changed(space: Space, changed: set[str]) -> None:
    """Start or stop automatic extraction.

    Switching it on queues only the recently active sessions, so that a setting does not set off a large bill.
    """
    if "auto_extract" in changed and not space.auto_extract:
        backlog.drop(space, RunKind.AUTO)
    if changed & {"auto_extract", "long_term_memory", *runs.LLM_SETTINGS} and is_on(space):
        recent = unread.unread_sessions(space).filter(active_at__gte=timezone.now() - runs.RECENTLY)
        backlog.add(space, recent, is_requested=False)
