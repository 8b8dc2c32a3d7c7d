"""Starts and stops "Extract all", and serves the polled parts of the Memories page."""

from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django_htmx.http import HttpResponseClientRefresh

from memories import progress, queries, tasks
from memories.services import whole_space
from memoryui.lib.errors import Conflict
from memoryui.lib.pages import redirect, wants_fragment
from memoryui.lib.tasks import enqueue_on_commit
from spaces.decorators import SpaceRequest, space_page
from spaces.models import Space
from teams.models import Role
from teams.pages import POST

_RESULT_SHOWN_FOR = timedelta(minutes=10)


def _shown_progress(space: Space) -> progress.SpaceProgress | None:
    """Return the progress of an "Extract all" that is under way or has just ended."""
    found = progress.progress_of(space)
    has_just_ended = found.finished_at is not None and timezone.now() - found.finished_at < _RESULT_SHOWN_FOR
    return found if found.is_under_way or has_just_ended else None


def list_context(space: Space) -> dict[str, Any]:
    """Return what the Memories page says about extraction. Templates call these only where they show them."""
    return {
        "progress": lambda: _shown_progress(space),
        "why_empty": lambda: progress.why_no_memories(space),
        "all_await_approval": lambda: progress.all_await_approval(space),
    }


@space_page(Role.EDITOR, POST)
def extract_all(request: SpaceRequest) -> HttpResponse:
    try:
        whole_space.extract_all(request.caller, request.space)
    except Conflict as error:
        messages.warning(request, error.message)
    else:
        if not progress.progress_of(request.space).total:
            messages.success(request, "No session has unread messages.")
        enqueue_on_commit(tasks.run_due)
    return redirect(request, "memories", request.space.id)


@space_page(Role.ADMIN, POST)
def stop_extraction(request: SpaceRequest) -> HttpResponse:
    whole_space.stop(request.caller, request.space)
    messages.success(request, "Stopped. The memories found so far stay.")
    return redirect(request, "memories", request.space.id)


@space_page(Role.VIEWER)
def extraction_progress(request: SpaceRequest) -> HttpResponse:
    """Return the progress of "Extract all". Once it has ended, the list of memories is told to load again."""
    if not wants_fragment(request):
        return redirect(request, "memories", request.space.id)
    shown = _shown_progress(request.space)
    response = render(request, "memories/_progress.html", {"progress": shown})
    if shown is None or not shown.is_under_way:
        response["HX-Trigger"] = "memories-changed"
    return response


@space_page(Role.VIEWER)
def first_memories(request: SpaceRequest) -> HttpResponse:
    """Answer an empty Memories page that waits for extraction: with 204 until there is something else to show."""
    if not wants_fragment(request):
        return redirect(request, "memories", request.space.id)
    if queries.memories_of(request.space).exists() or progress.why_no_memories(request.space) != "being read":
        return HttpResponseClientRefresh()
    return HttpResponse(status=204)
