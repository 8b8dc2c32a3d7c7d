"""What becomes of memories when the sessions that they rest on are purged."""

from django.utils import timezone

from memories import queries
from memories.models import UNFINISHED, Memory, Progress, Run, RunKind, RunStatus, RunStep, Source, Status, Summary
from memories.services import writing
from sessions.models import Session
from sessions.services.trash import delete_batch
from spaces.models import Space
from teams.access import Caller


def hold(session: Session) -> str | None:
    statuses = set(
        session.runs.filter(status__in=UNFINISHED).exclude(kind=RunKind.SUMMARY).values_list("status", flat=True)
    )
    if RunStatus.FAILED in statuses:
        return "An extraction over it has failed."
    return "An extraction over it is waiting." if statuses else None


def let_go_of_session(session: Session) -> None:
    """No memory is removed. Changed sources are settled first, while their events still show the change."""
    caller, sources = Caller.worker(session.space.team_id), Source.objects.filter(session=session)
    writing.lock_participants(session.space_id, sources.values_list("memory__participant", flat=True))
    for source in sources.filter(queries.UNSETTLED).order_by("id"):
        memory = Memory.objects.get(id=source.memory_id)
        if not writing.has_support(memory):
            if memory.status == Status.KEPT:
                writing.supersede(caller, memory, None, "The event that it rested on was changed, and then purged.")
                writing.release_predecessors(caller, memory)
            else:  # Left without a source it would count as sound, so it must never be reinstated by itself.
                memory.supersedes.update(superseded_by=memory.superseded_by_id)
                Memory.objects.filter(pk=memory.pk).update(superseded_by=None)
        source.delete()
    sources.update(quote="", start=0, event=None)
    session.runs.filter(status__in=UNFINISHED).update(
        status=RunStatus.CANCELLED, due_at=None, finished_at=timezone.now()
    )
    for rows in (
        RunStep.objects.filter(run__session=session),
        Summary.objects.filter(session=session),
        Progress.objects.filter(session=session),
    ):
        rows.delete()


def purge_space_batch(space: Space) -> bool:
    return delete_batch(Memory.objects.filter(space=space)) or delete_batch(Run.objects.filter(space=space))
