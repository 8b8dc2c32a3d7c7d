"""Extract all: finds a space's unread sessions, a batch at a time, and queues them."""

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from memories import progress, unread
from memories.models import Run, RunKind, SpaceExtraction
from memories.services import backlog, runs
from memoryui.lib.errors import Conflict
from sessions.filters.lookup import with_any_participant
from sessions.queries.sessions import live_sessions
from spaces.models import Space
from teams.access import Caller
from teams.services import audit

SEARCH_BATCH = 2000  # Sessions that one transaction looks at.


@transaction.atomic
def extract_all(caller: Caller, space: Space, participant: str | None = None) -> tuple[int, bool]:
    """Queue the unread sessions of a space, or of one participant. Nothing is deleted.

    Returns how many were queued, and whether that is all. The worker searches the rest of a large space.
    """
    if not space.long_term_memory:
        raise Conflict("Long-term memory is switched off in this space.")
    extraction, _ = SpaceExtraction.objects.select_for_update().get_or_create(space=space)
    if not progress.progress_of(space).is_under_way:  # Otherwise this request joins that one.
        extraction.started_at = timezone.now()
    extraction.space = space
    if participant is None:
        runs.requeue(Run.objects.filter(space=space, kind=RunKind.SPACE))
        extraction.cursor_created_at = None
        extraction.cursor_id = None
        count = _search_batch(extraction)
    else:
        theirs = unread.unread_sessions(space).filter(with_any_participant(space.id, [participant]))
        count = backlog.add(space, theirs, is_requested=True)
    extraction.save()
    audit.record(caller, "space.extracted", space_id=space.id)
    return count, participant is not None or not extraction.is_searching


def _search_batch(extraction: SpaceExtraction) -> int:
    """Queue the unread ones among the next sessions, and return how many. The caller saves the moved cursor."""
    space = extraction.space
    sessions = live_sessions(space)
    if created_at := extraction.cursor_created_at:
        is_later_in_order = Q(created_at__lt=created_at) | Q(id__gt=extraction.cursor_id)
        sessions = sessions.filter(is_later_in_order, created_at__lte=created_at)
    batch = list(sessions.values_list("created_at", "id")[:SEARCH_BATCH])
    extraction.is_searching = len(batch) == SEARCH_BATCH
    if batch:
        extraction.cursor_created_at, extraction.cursor_id = batch[-1]
    found = unread.unread_sessions(space).filter(id__in=[session_id for _, session_id in batch])
    return backlog.add(space, found, is_requested=True)


def continue_searches() -> bool:
    """Search one more batch of each large space. Returns whether there was any."""
    searching = SpaceExtraction.objects.filter(is_searching=True, space__deleted_at=None)
    did_work = False
    for space_id in searching.values_list("space", flat=True):
        with transaction.atomic():
            claimed = searching.select_for_update(skip_locked=True, of=["self"]).select_related("space")
            if extraction := claimed.filter(space=space_id).first():
                _search_batch(extraction)
                extraction.save()
                did_work = True
    return did_work


@transaction.atomic
def stop(caller: Caller, space: Space) -> None:
    """Stop an "Extract all". What it has stored stays, and the other sessions remain unread."""
    SpaceExtraction.objects.filter(space=space).delete()
    backlog.drop(space, RunKind.SPACE)
    audit.record(caller, "space.extraction_stopped", space_id=space.id)
