"""Turns the sessions that wait in `QueuedSession` into runs, a few of each space at a time.

`automatic` and `whole_space` fill that queue. Since a space has only a few of these runs at once, a large backlog
holds up neither corrections nor other spaces, and a failing model is tried on a few sessions only.
"""

from datetime import datetime, timedelta
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from memories import unread
from memories.models import UNFINISHED, QueuedSession, Run, RunKind, RunStatus
from memories.services import runs
from memoryui.lib.database import locks
from sessions.models import Session
from spaces.models import Space

RUNS_AT_ONCE = 10  # In one space, for each of the two kinds.
PAUSE_AFTER_FAILURE = timedelta(minutes=5)
_LONGEST_WAIT = 10  # In quiet periods. A session that never goes quiet is read this often.


def start_due() -> bool:
    """Start runs for queued sessions that are due. Returns whether any session left the queue or was put back."""
    due = QueuedSession.objects.filter(due_at__lte=timezone.now())
    spaces = Space.objects.filter(Exists(due.filter(space=OuterRef("pk"))), deleted_at=None, long_term_memory=True)
    did_work = False
    for space in spaces:
        with locks.advisory_lock(f"backlog of {space.id}", wait=False) as is_locked:
            if is_locked:
                did_work |= _start_in(space, RunKind.AUTO, due.filter(space=space, is_requested=False))
                did_work |= _start_in(space, RunKind.SPACE, due.filter(space=space, is_requested=True))
    return did_work


def runs_taking_room(space: Space, kind: RunKind) -> QuerySet[Run]:
    """Return the runs that count against RUNS_AT_ONCE: those that are due or will try again, or have just failed."""
    unfinished = Run.objects.filter(space=space, kind=kind, status__in=UNFINISHED)
    return unfinished.filter(Q(due_at__isnull=False) | Q(finished_at__gt=timezone.now() - PAUSE_AFTER_FAILURE))


def _start_in(space: Space, kind: RunKind, due: QuerySet[QueuedSession]) -> bool:
    room = RUNS_AT_ONCE - runs_taking_room(space, kind).count()
    if room <= 0:
        return False
    did_work = False
    for session_id in due.order_by("due_at").values_list("session", flat=True)[:room]:
        did_work |= _take(space, session_id)
    return did_work


@transaction.atomic
def _take(space: Space, session_id: UUID) -> bool:
    """Start a queued session's run, put the session back for later, or drop it. Returns False if it is locked.

    An append holds the same lock, so its events are either seen here or queue the session anew.
    """
    session = Session.objects.select_for_update(no_key=True, skip_locked=True).filter(pk=session_id).first()
    queued = QueuedSession.objects.filter(session=session_id).first()
    if session is None or queued is None:
        return False
    session.space = space
    is_wanted = (queued.is_requested or space.auto_extract) and runs.may_read_unasked(session)
    if is_wanted and not queued.is_requested:
        ready_at = _ready_at(session, queued)
        if ready_at > timezone.now():
            QueuedSession.objects.filter(pk=queued.pk).update(due_at=ready_at)
            return True
    queued.delete()
    if is_wanted and _has_unread(session):
        _start_run(session, RunKind.SPACE if queued.is_requested else RunKind.AUTO)
    return True


def _ready_at(session: Session, queued: QueuedSession) -> datetime:
    """Return when to read a session automatically: once it is quiet, and not right after a failure."""
    quiet = timedelta(seconds=settings.AUTO_EXTRACT_SECONDS)
    ready_at = min(unread.last_written_at(session) + quiet, queued.queued_at + quiet * _LONGEST_WAIT)
    failed = session.runs.filter(kind=RunKind.AUTO, status=RunStatus.FAILED, due_at=None).first()
    if failed and failed.finished_at:
        return max(ready_at, failed.finished_at + PAUSE_AFTER_FAILURE)
    return ready_at


def _has_unread(session: Session) -> bool:
    events = runs.events_to_read(session, runs.first_to_read(session), extractor=unread.extractor_name(session.space))
    return events.filter(unread.SAID_BY_A_PERSON).exists()


def _start_run(session: Session, kind: RunKind) -> None:
    if kind == RunKind.SPACE:
        runs.queue_unread(session, kind)
        return
    # A run that is still to come reads to the end of the session, so it takes in the new events too.
    coming = session.runs.filter(status__in=UNFINISHED, due_at__isnull=False)
    if coming.exclude(kind__in=[RunKind.SUMMARY, RunKind.CORRECTION]).exists():
        coming.filter(kind=RunKind.AGENT, status=RunStatus.QUEUED, attempts=0).update(due_at=timezone.now())
    else:
        runs.continue_automatic_run(session)


def add(space: Space, sessions: QuerySet[Session], *, is_requested: bool) -> int:
    """Queue sessions, and return how many there were. A request also hurries those that were waiting to go quiet."""
    ids = sessions.order_by("id").values_list("id", flat=True)
    rows = [QueuedSession(session_id=each, space=space, is_requested=is_requested) for each in ids]
    if is_requested:
        QueuedSession.objects.bulk_create(
            rows,
            batch_size=1000,
            update_conflicts=True,
            unique_fields=["session"],
            update_fields=["is_requested", "due_at"],
        )
    else:
        QueuedSession.objects.bulk_create(rows, batch_size=1000, ignore_conflicts=True)
    return len(rows)


def drop(space: Space, kind: RunKind) -> None:
    """Empty a space's queue of one kind, and cancel its unfinished runs of that kind. What they stored stays."""
    with transaction.atomic():
        QueuedSession.objects.filter(space=space, is_requested=kind == RunKind.SPACE).delete()
        unfinished = Run.objects.filter(space=space, kind=kind, status__in=UNFINISHED)
        unfinished.update(status=RunStatus.CANCELLED, due_at=None, finished_at=timezone.now())
