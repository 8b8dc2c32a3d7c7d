"""The memory panel and extraction actions on a session's pages.

They are loaded as htmx fragments, because `sessions` is a layer below and knows nothing of memories.
"""

import hashlib
from collections import defaultdict
from typing import Any

from django.http import HttpResponse

from memories import queries, tasks
from memories.forms import TrialForm
from memories.models import STANDING, Run, RunKind, Source
from memories.services import dry_run, runs
from memoryui.lib.errors import Refused
from memoryui.lib.pages import int_param, post_data, redirect, render_page, wants_fragment
from memoryui.lib.tasks import enqueue_on_commit
from sessions.models import Session
from sessions.queries.events import get_event
from sessions.views.access import session_page
from sessions.views.transcript import TranscriptContext
from spaces.decorators import SpaceRequest
from spaces.providers import llm
from teams.models import Role
from teams.pages import FORM, POST

_MEMORIES_SHOWN = 8
_MAX_BADGED = 1000


@session_page(Role.VIEWER)
def panel(request: SpaceRequest, session: Session) -> HttpResponse:
    """Render the session's memories, summary and latest run, and a badge for each event that gave a memory.

    The page polls this, and gets 204 while nothing has changed.
    """
    space = request.space
    produced = queries.memories_citing(request.space, session=session)
    first = int_param(request.GET, "first") or 0
    end = int_param(request.GET, "next") or 0
    cited = Source.objects.filter(session=session, sequence__gte=first, sequence__lt=end).order_by("sequence")
    pairs = list(cited.values_list("sequence", "memory_id")[:_MAX_BADGED])
    cited_ids = [memory for _, memory in pairs]
    states = dict(produced.filter(id__in=cited_ids).values_list("id", "state")) if cited_ids else {}
    by_event = defaultdict(list)
    for sequence, memory_id in pairs:
        if states.get(memory_id) in ("active", "stale"):
            by_event[sequence].append(states[memory_id])
    kept = produced.filter(status__in=STANDING)
    shown = list(kept[:_MEMORIES_SHOWN])
    summary, is_stale = queries.summary_of(session) if space.short_term_memory else (None, False)
    latest = session.runs.exclude(kind=RunKind.SUMMARY).order_by("created_at").last()
    context: dict[str, Any] = {
        "memories": shown,
        "count": kept.count() if len(shown) == _MEMORIES_SHOWN else len(shown),
        "badges": [(sequence, len(found), "stale" in found) for sequence, found in by_event.items()],
        "summary": summary,
        "summary_is_stale": is_stale,
        "summary_run": session.runs.filter(kind=RunKind.SUMMARY).order_by("created_at").last(),
        "summarises": runs.keeps_summaries(space) and session.event_count > space.window_size,
        "run": latest,
    }
    mark = _panel_hash(context)
    if request.GET.get("mark") == mark:
        return HttpResponse(status=204)
    return render_page(request, "memories/_panel.html", {**context, "session": session, "mark": mark})


def _panel_hash(context: dict[str, Any]) -> str:
    """Return a hash that changes whenever the panel would."""
    runs_seen = [
        each and (each.id, each.status, each.events, each.waiting_reason)
        for each in (context["run"], context["summary_run"])
    ]
    memories = [(each.id, each.version, each.state) for each in context["memories"]]
    summary = context["summary"] and (context["summary"].updated_at, context["summary_is_stale"])
    seen = (runs_seen, memories, summary, context["count"], context["badges"], context["summarises"])
    return hashlib.sha256(repr(seen).encode()).hexdigest()[:16]


@session_page(Role.VIEWER)
def event_memories(request: SpaceRequest, session: Session, sequence: int) -> HttpResponse:
    """Show the memories that came from an event: beside the transcript, or as a warning above an editor's Save."""
    event = get_event(session, sequence, deleted_too=True)
    summary, is_stale = queries.summary_of(session)
    found = queries.memories_citing(request.space, event=event)
    warning = "warning" in request.GET
    context = {
        "session": session,
        "event": event,
        "memories": found.filter(status__in=STANDING) if warning else found,
        "in_summary": summary is not None and not is_stale and sequence < summary.next_sequence,
    }
    if warning:
        return render_page(request, "memories/_impact.html", context)
    return TranscriptContext(request, session).part(
        "memories/_produced.html", {**context, "panel": "memories/_produced.html"}, sequence
    )


def _started(request: SpaceRequest, session: Session, run: Run) -> HttpResponse:
    """Wake the worker, and refresh the panel or redirect to the run."""
    enqueue_on_commit(tasks.run_due)
    if wants_fragment(request):
        return HttpResponse(status=204, headers={"HX-Trigger": "memories-changed"})
    return redirect(request, "run", session.space_id, run.id)


@session_page(Role.EDITOR, POST)
def extract_now(request: SpaceRequest, session: Session) -> HttpResponse:
    return _started(request, session, runs.extract_now(request.caller, session))


@session_page(Role.EDITOR, POST)
def rebuild_summary(request: SpaceRequest, session: Session) -> HttpResponse:
    return _started(request, session, runs.rebuild_summary(request.caller, session))


@session_page(Role.ADMIN, FORM)
def try_extraction(request: SpaceRequest, session: Session) -> HttpResponse:
    """Show the form for a dry run of extraction, and its result."""
    space = request.space
    form = TrialForm(
        post_data(request), initial={"model": space.llm_model_name, "instructions": space.custom_instructions}
    )
    context: dict[str, Any] = {"session": session, "form": form, "has_llm": llm.is_set_up(space), "section": "sessions"}
    if form.is_valid():
        try:
            model = form.cleaned_data["model"] or space.llm_model_name
            endpoint = llm.endpoint(space, model=model, base_url=space.llm_base_url, api_key=llm.stored_key(space))
            context["trial"] = dry_run.try_extraction(session, endpoint, form.cleaned_data["instructions"])
        except Refused as error:
            context["failure"] = error.message
    return render_page(request, "memories/trial.html", context, status=422 if form.errors else 200)
