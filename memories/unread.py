"""Database reads of what extraction has not read yet, and of what it could not read."""

from collections.abc import Iterable
from datetime import datetime

from django.conf import settings
from django.db.models import Exists, F, OuterRef, Prefetch, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce

from memories.extractors.builtin import extractor as builtin
from memories.models import Progress, Run, RunStep, Unreadable
from sessions.models import NOT_EXTRACTED, Event, Session
from sessions.queries.sessions import live_sessions
from spaces.models import Space
from spaces.providers import llm

# Events that can be the source of a memory.
SAID_BY_A_PERSON = Q(role="user", deleted=False) & ~Q(type__in=NOT_EXTRACTED)


def extractor_name(space: Space) -> str:
    """Return the name of the model that extracts in this space, or that of the built-in extractor."""
    return (space.llm_model_name or settings.LLM_MODEL or "") if llm.is_set_up(space) else builtin.NAME


def readable_sessions(space: Space) -> QuerySet[Session]:
    """Return the live sessions that extraction may read, newest first."""
    return live_sessions(space).filter(off_record=False, event_count__gt=0)


def unread_sessions(space: Space) -> QuerySet[Session]:
    """Return the sessions with a person's message that is unread, or that only another extractor has tried to read."""
    progress = Progress.objects.filter(session=OuterRef("pk")).values("next_sequence")
    new = Event.objects.filter(SAID_BY_A_PERSON, session=OuterRef("pk"), sequence__gte=OuterRef("read_so_far"))
    # A fork's unchanged copies are read in its original, as long as that is there.
    own = new.filter(Q(sequence__gt=OuterRef("last_copy")) | Q(version__gt=1))
    live_original = Session.objects.filter(pk=OuterRef("forked_from"), deleted_at=None)
    passed_over = Unreadable.objects.filter(session=OuterRef("pk")).exclude(model=extractor_name(space))
    sessions = readable_sessions(space).alias(
        read_so_far=Coalesce(Subquery(progress), 0), last_copy=Coalesce(F("forked_at"), 0)
    )
    return sessions.filter(Exists(passed_over) | Exists(own) | (~Exists(live_original) & Exists(new)))


def last_written_at(session: Session) -> datetime:
    """Return when the session last had activity here. An import's events count from when they were stored."""
    newest = session.events.order_by("-sequence").values_list("written_at", flat=True)
    return max([session.active_at, *newest[:1]])


def with_unreadable(runs: QuerySet[Run]) -> QuerySet[Run]:
    """Load what `unreadable_in` needs for a page of runs."""
    steps = RunStep.objects.filter(run__met_unreadable=True).only("run", "decisions").order_by("id")
    return runs.prefetch_related(Prefetch("steps", steps, to_attr="steps_with_unreadable"))


def unreadable_in(run: Run) -> list[tuple[int, str]]:
    """Return the number of each event that the run could not read, and that none has read since, with the reason."""
    if not run.met_unreadable:
        return []
    steps: Iterable[RunStep] | None = getattr(run, "steps_with_unreadable", None)
    if steps is None:
        steps = run.steps.only("run", "decisions").order_by("id")
    reasons = {
        decision["sequence"]: decision["why"]
        for step in steps
        for decision in step.decisions
        if decision["outcome"] == "unread"
    }
    marks = Unreadable.objects.filter(session=run.session_id, session__deleted_at=None)
    sequences = sorted(marks.values_list("event__sequence", flat=True))
    return [(sequence, reasons[sequence]) for sequence in sequences if sequence in reasons]
