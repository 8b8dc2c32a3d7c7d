"""Queues, retries and cancels extraction and summary runs.

A session has at most one unfinished run of each kind, and every change to one holds the session's lock.
"""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, Min, OuterRef, Q, QuerySet
from django.utils import timezone

from memories.models import UNFINISHED, Origin, Progress, Reread, Run, RunKind, RunStatus, Source, Summary, Unreadable
from memories.services import statements
from memoryui.lib.database.batch_write import InsertBatch
from memoryui.lib.errors import Conflict
from memoryui.lib.tasks import enqueue_on_commit
from sessions.models import Event, Session
from sessions.services import locking
from spaces.models import Space
from spaces.providers import llm
from spaces.strategies import EXTRACT, SOFT_DELETE, Strategy
from teams.access import Caller
from teams.services import audit

BACKLOG_KINDS = (RunKind.AUTO, RunKind.SPACE)  # Those that `backlog` starts.
_SUMMARY_DELAY = timedelta(seconds=3)  # One call then folds a burst of appends.
RECENTLY = timedelta(days=1)
LLM_SETTINGS = {"llm_model_name", "llm_base_url", "llm_api_key"}
PROMPT_SETTINGS = {"llm_exchange", "custom_instructions"}


def _wake_worker() -> None:
    enqueue_on_commit("memories.tasks.run_due")


def requeue(runs: QuerySet[Run]) -> int:
    """Queue the failed ones among these runs again, and return how many there were."""
    return runs.filter(status=RunStatus.FAILED).update(
        status=RunStatus.QUEUED, due_at=timezone.now(), attempts=0, finished_at=None, cleared=""
    )


def _queue(session: Session, kind: RunKind, *, options: dict[str, Any] | None = None, position: int = 0) -> Run:
    """Return the session's unfinished run of this kind, queued again if it had failed, or else a new one."""
    unfinished = session.runs.filter(kind=kind, status__in=UNFINISHED)
    requeue(unfinished)
    return unfinished.first() or session.runs.create(
        space_id=session.space_id, kind=kind, options=options or _rule_options(session), position=position
    )


def _rule_options(session: Session) -> dict[str, Any]:
    """Return the agent id and metadata of the session's extraction rule, which every run gives to its memories."""
    ran = session.executed.get(EXTRACT, {}).get("strategies", [])
    options: dict[str, Any] = next(
        (each["opts"] for each in (*ran, *session.strategies) if each["type"] == EXTRACT), {}
    )
    return {name: options.get(name) for name in ("agentId", "metadata")}


def read_so_far(session: Session) -> int:
    """Return the number of the first event that extraction has not read."""
    return next(iter(Progress.objects.filter(session=session).values_list("next_sequence", flat=True)), 0)


def read_in_originals(session: Session) -> int:
    """How many of a fork's first events were read in the sessions that it was copied from."""
    read = 0
    copied = session.next_sequence
    while session.forked_from is not None:
        copied = min(copied, (session.forked_at or 0) + 1)
        session = session.forked_from
        read = max(read, min(copied, read_so_far(session)))
    return read


def first_to_read(session: Session) -> int:
    """Return where a run starts that reads only what is left: at the first event that is unread or was unreadable."""
    passed_over = Unreadable.objects.filter(session=session).aggregate(first=Min("event__sequence"))["first"]
    so_far = read_so_far(session)
    return so_far if passed_over is None else min(so_far, max(passed_over - 1, 0))


def without_read_copies(session: Session, events: QuerySet[Event]) -> QuerySet[Event]:
    """Leave out a fork's copies of what has been read, which add nothing."""
    return events.exclude(sequence__lt=read_in_originals(session), version=1)


def events_to_read(session: Session, position: int, *, extractor: str | None) -> QuerySet[Event]:
    """Return the events from `position` on that no run has read.

    Those that could not be read are among them, each with the question before it, unless it was `extractor` that
    could not read them.
    """
    marks = Unreadable.objects.filter(session=session)
    if extractor is not None:
        marks = marks.exclude(model=extractor)
    is_left = Q(sequence__gte=read_so_far(session))
    if marks.exists():
        is_left |= Q(id__in=marks.values("event"))
        is_left |= Q(Exists(marks.filter(event__sequence=OuterRef("sequence") + 1)), role="assistant")
    return without_read_copies(session, session.events.filter(is_left, sequence__gte=position))


def may_read_unasked(session: Session) -> bool:
    """Return whether automatic extraction and "Extract all" may go on with a session that they have queued.

    They finish one that a rule has moved to the trash, but leave one that a person has deleted.
    """
    if session.off_record or session.erased or session.purged_at or session.withdrawn_below is not None:
        return False
    return session.deleted_at is None or SOFT_DELETE in session.executed


def queue_unread(session: Session, kind: RunKind) -> Run:
    """Queue a run over what is left to read in a session. The caller holds the session's lock."""
    return _queue(session, kind, position=first_to_read(session))


def continue_automatic_run(session: Session) -> None:
    """Queue the session's automatic run again, so that all its pauses make one entry in the list of runs."""
    automatic = session.runs.filter(kind=RunKind.AUTO)
    latest = automatic.order_by("created_at").last()
    if latest is None or latest.status != RunStatus.SUCCEEDED or automatic.filter(status__in=UNFINISHED).exists():
        queue_unread(session, RunKind.AUTO)
        return
    automatic.filter(pk=latest.pk).update(
        status=RunStatus.QUEUED,
        due_at=timezone.now(),
        attempts=0,
        finished_at=None,
        cleared="",
        position=first_to_read(session),
        options=_rule_options(session),
    )


def start_rule(session: Session, strategy: Strategy) -> None:
    """Queue the run for an extraction rule that has fallen due."""
    if not session.is_index:
        _queue(session, RunKind.RULE, options=strategy["opts"], position=first_to_read(session))
        _wake_worker()


@transaction.atomic
def extract_now(caller: Caller, session: Session) -> Run:
    """Queue a run over the whole session. It never deletes, and does not count as a rule having run."""
    session = locking.lock(session)
    if not session.space.long_term_memory:
        raise Conflict("Long-term memory is switched off in this space.")
    audit.record(caller, "session.extracted", space_id=session.space_id, session_id=session.id)
    return _queue(session, RunKind.MANUAL)


def queue_incremental_run(session: Session, *, within: timedelta = timedelta(0), instructions: str = "") -> None:
    """Queue a run over a session's unread events, to start no later than `within` from now.

    This is for protocols whose adds are to be extracted. The caller holds the session's lock.
    """
    now = timezone.now()
    is_new = not session.runs.filter(kind=RunKind.AGENT, status__in=UNFINISHED).exists()
    run = queue_unread(session, RunKind.AGENT)
    due_at = now + within if is_new else min(run.due_at or now, now + within)
    changes: dict[str, Any] = {"options": run.options}
    if instructions:
        changes["options"] = run.options | {"instructions": instructions}
    # One that is backing off after a failure, or that waits for the budget, keeps its time.
    if not run.attempts and not run.waits_for_budget:
        changes["due_at"] = due_at
    Run.objects.filter(pk=run.pk).update(**changes)
    if due_at <= timezone.now():
        _wake_worker()


def keeps_summaries(space: Space) -> bool:
    """Return whether the space keeps summaries of its sessions."""
    return space.short_term_memory and llm.is_set_up(space)


@transaction.atomic
def rebuild_summary(caller: Caller, session: Session) -> Run:
    """Queue a run that writes the session's summary again from its events."""
    session = locking.lock(session)
    if not keeps_summaries(session.space):
        raise Conflict("A summary needs an LLM, and short-term memory switched on.")
    run = _queue(session, RunKind.SUMMARY)
    Run.objects.filter(pk=run.pk).update(options={"rebuild": True})
    audit.record(caller, "session.summarised", space_id=session.space_id, session_id=session.id)
    return run


def _summary_run(session: Session) -> Run:
    return Run(space_id=session.space_id, session=session, kind=RunKind.SUMMARY, due_at=timezone.now() + _SUMMARY_DELAY)


def _queue_summaries(sessions: list[Session]) -> None:
    Run.objects.bulk_create(map(_summary_run, sessions), ignore_conflicts=True, batch_size=500)


def _exceeds_window(session: Session) -> bool:
    return session.event_count > session.space.window_size and keeps_summaries(session.space)


def summary_due(session: Session, _: list[Event]) -> InsertBatch:
    """Return the summary run to insert with new events, if the session has outgrown its short-term window."""
    if not _exceeds_window(session):
        return InsertBatch(Run, [])
    return InsertBatch.of(_summary_run(session), ignore_conflicts=True)


def on_events_changed(session: Session, events: list[Event]) -> None:
    """Queue the extraction and the summary that edited, deleted or restored events call for."""
    changed = [event for event in events if event.version > 1]
    if not changed:
        return
    so_far = read_so_far(session)
    for event in changed:
        if not event.is_rewritten:  # A redaction goes through the copies itself.
            statements.gather_copies(session, event)
    # A memory also rests on an event that was read only in a copy.
    extracted = Source.objects.filter(event__in=changed, memory__origin__in=[Origin.BUILTIN, Origin.LLM])
    cited = set(extracted.values_list("event", flat=True))
    if read := [event for event in changed if event.sequence < so_far or event.id in cited]:
        reread(session, read)
    if _exceeds_window(session) or Summary.objects.filter(session=session).exists():
        _queue_summaries([session])


def reread(session: Session, events: list[Event]) -> None:
    """Mark events to be read again, and queue the run that does so."""
    Reread.objects.bulk_create([Reread(event=event, session=session) for event in events], ignore_conflicts=True)
    run = _queue(session, RunKind.CORRECTION)
    if run.waits_for_budget:  # After a delete, it may no longer need the model.
        waiting = Run.objects.filter(pk=run.pk, status=RunStatus.QUEUED)
        waiting.update(waits_for_budget=False, due_at=timezone.now())
    _wake_worker()


def on_space_changed(space: Space, changed: set[str]) -> None:
    """Retry failed runs and queue summaries, if the space's changed settings call for it."""
    if changed & (LLM_SETTINGS | PROMPT_SETTINGS):  # This may be the fix that failed runs were waiting for.
        requeue(Run.objects.filter(space=space))
    if changed & {*LLM_SETTINGS, "short_term_memory", "window_size"} and keeps_summaries(space):
        # Older sessions get theirs at their next event, so that a new setting does not set off a large bill.
        live = Session.objects.filter(space=space, deleted_at=None, active_at__gte=timezone.now() - RECENTLY)
        _queue_summaries(list(live.filter(event_count__gt=space.window_size).only("space_id")))


def retry(run_id: UUID) -> bool:
    """Queue a failed run again. Returns False if it had not failed."""
    return bool(requeue(Run.objects.filter(id=run_id)))


def restart(sessions: Iterable[Session]) -> None:
    """Cancel the sessions' runs that are due or under way, and queue them anew.

    Work in flight may hold text that has just been removed, and a cancelled run stores nothing. The caller holds the
    sessions' locks.
    """
    for run in Run.objects.select_for_update(no_key=True).filter(session__in=sessions, due_at__isnull=False):
        Run.objects.filter(pk=run.pk).update(status=RunStatus.CANCELLED, due_at=None, finished_at=timezone.now())
        Run.objects.create(
            space_id=run.space_id, session_id=run.session_id, kind=run.kind, options=run.options, position=run.position
        )


@transaction.atomic
def cancel(caller: Caller, run: Run) -> None:
    """Cancel an unfinished run. The session is not deleted, and this run no longer holds up its purge."""
    locking.lock_live_or_trashed(run.session)
    unfinished = Run.objects.filter(pk=run.pk, status__in=UNFINISHED)
    if not unfinished.update(status=RunStatus.CANCELLED, due_at=None, finished_at=timezone.now()):
        raise Conflict("This run has ended already.")
    audit.record(caller, "run.cancelled", space_id=run.space_id, session_id=run.session_id, run=str(run.id))
