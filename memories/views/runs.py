"""Pages that list runs, show a run's prompts, replies and decisions, and retry or cancel it."""

from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse

from memories import queries, tasks, unread
from memories.forms import RunFilter
from memories.services import runs
from memoryui.lib.pages import paginate, redirect, render_page
from memoryui.lib.tasks import enqueue_on_commit
from spaces import list_export
from spaces.decorators import SpaceRequest, space_page
from teams.models import Role
from teams.pages import POST

_STEPS_PER_PAGE = 10
_UNREADABLE_SHOWN = 20  # Above the steps, which name them all.
_COLUMNS = (
    "id",
    "session_id",
    "kind",
    "status",
    "created_at",
    "failure",
    "model",
    "events",
    "tokens",
    "kept",
    "merged",
)


@space_page(Role.VIEWER)
def run_list(request: SpaceRequest) -> HttpResponse:
    form = RunFilter(request.GET)
    found = queries.runs_of(request.space).select_related("session")
    chosen = {name: value for name, value in form.cleaned_data.items() if value} if form.is_valid() else None
    if list_export.is_requested(request):
        return list_export.export_response(
            request, "runs", found.filter(**chosen or {}), {name: name for name in _COLUMNS}, form
        )
    page = paginate(request, [] if chosen is None else found.filter(**chosen))
    context = {"form": form, "page": page, "section": "runs"}
    return render_page(
        request, "memories/runs.html", context, fragment="memories/_runs.html", status=422 if form.errors else 200
    )


@space_page(Role.VIEWER)
def run_detail(request: SpaceRequest, run_id: UUID) -> HttpResponse:
    run = queries.get_run(request.space, run_id)
    # Prompts quote the session, which nobody may read while it is in the trash.
    page = paginate(request, [] if run.session.deleted_at else run.steps.order_by("id"), _STEPS_PER_PAGE)
    context = {
        "run": run,
        "page": page,
        "unreadable": unread.unreadable_in(run)[:_UNREADABLE_SHOWN],
        "section": "runs",
    }
    return render_page(request, "memories/run.html", context, fragment="memories/_run.html")


@space_page(Role.EDITOR, POST)
def retry_run(request: SpaceRequest, run_id: UUID) -> HttpResponse:
    if runs.retry(queries.get_run(request.space, run_id).id):
        enqueue_on_commit(tasks.run_due)
    return redirect(request, "run", request.space.id, run_id)


@space_page(Role.ADMIN, POST)
def cancel_run(request: SpaceRequest, run_id: UUID) -> HttpResponse:
    runs.cancel(request.caller, queries.get_run(request.space, run_id))
    messages.success(request, "The run is cancelled.")
    return redirect(request, "run", request.space.id, run_id)
