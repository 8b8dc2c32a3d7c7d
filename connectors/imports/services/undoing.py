"""Undoes an import. Its sessions go to the trash, so an admin can still restore them."""

import time
from uuid import UUID

from django.db import transaction
from django.utils import timezone

from connectors.imports.models import Import, Imported
from memories.models import UNFINISHED, Run, RunStatus
from memoryui.lib.errors import Conflict
from sessions import schedule
from sessions.services import events, locking, trash
from teams.access import Caller
from teams.models import Route
from teams.services import audit

_SECONDS_PER_RUN = 20
_REASON = "The import that brought it was undone."


@transaction.atomic
def request_undo(caller: Caller, upload: Import) -> None:
    """Mark a finished import for the worker to undo. Raises Conflict if it is running or marked already."""
    finished = Import.objects.filter(pk=upload.pk, finished_at__isnull=False, undo_asked_at=None)
    if not finished.update(undo_asked_at=timezone.now(), undone_by=caller.membership):
        raise Conflict("This import is still running, or has been undone already.")
    audit.record(caller, "space.import_undone", space_id=upload.space_id, sessions=upload.additions.count())


def undo_imports() -> None:
    """Work on the imports that are marked for undoing, for a limited time. The next run goes on from there."""
    deadline = time.monotonic() + _SECONDS_PER_RUN
    for upload_id in Import.objects.filter(undo_asked_at__isnull=False, undone_at=None).values_list("id", flat=True):
        while time.monotonic() < deadline and _undo_next(upload_id):
            pass


@transaction.atomic
def _undo_next(upload_id: UUID) -> bool:
    """Undo what the import added to one session. Return whether there is more to do now."""
    upload = (
        Import.objects.select_for_update(skip_locked=True, no_key=True).filter(id=upload_id, undone_at=None).first()
    )
    if upload is None:
        return False
    if (added := upload.additions.order_by("id").last()) is None:
        Import.objects.filter(pk=upload.pk).update(undone_at=timezone.now())
        return False
    _undo_addition(Caller(upload.space.team_id, Route.IMPORT, upload.undone_by), added)
    added.delete()
    return True


def _undo_addition(caller: Caller, added: Imported) -> None:
    """Move an imported session to the trash, or delete the events that were added to an older one.

    Outside ids are cleared, or the next import would take all this for something that a person had deleted.
    """
    session = locking.lock_live_or_trashed(added.session)
    is_in_trash = session.deleted_at is not None
    if session.erased or (is_in_trash and not added.is_new):
        return
    if not added.is_new:
        brought = session.events.filter(sequence__range=(added.first_sequence, added.last_sequence))
        for sequence in brought.filter(deleted=False).exclude(outside_id=None).values_list("sequence", flat=True):
            events.delete_event(caller, session, sequence, reason=_REASON)
        brought.update(outside_id=None)
        return
    Run.objects.filter(session=session, status__in=UNFINISHED).update(
        status=RunStatus.CANCELLED, due_at=None, finished_at=timezone.now()
    )
    session.outside_id = None
    session.strategies = []  # With no rule, going to the trash starts no extraction.
    if is_in_trash:
        schedule.reschedule(session)
        session.save()
    else:
        trash.move_to_trash(caller, session)
    trash.withdraw(session, below=session.next_sequence)
