"""The pages for find and replace: the form with its preview, a past change, and its undo."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.urls import reverse

from memories.models import MemoryRevision, Status
from memoryui.lib import conflicts
from memoryui.lib.errors import StaleVersion
from memoryui.lib.pages import errors_to_form, paginate, post_data, redirect, render_page
from memoryui.lib.text import count_label
from sessions.models import Event
from sessions.presenters import documents
from sessions.queries.as_of import revisions_named
from spaces.decorators import SpaceRequest, space_page
from teams.models import Role
from teams.pages import FORM, POST
from workbench.forms import ReplaceForm
from workbench.models import Replacement
from workbench.services import changes, find_replace

_SHOWN = 100
_RECENT = 5


def _preview(rule: find_replace.Rule, matches: list[find_replace.Match], left_out: set[str]) -> dict[str, Any]:
    events = Event.objects.select_related("session").in_bulk([match.event_id for match in matches[:_SHOWN]])
    rows = []
    for event in filter(None, (events.get(match.event_id) for match in matches[:_SHOWN])):
        before = documents.document(event)
        differences = documents.changes(event, before, {**before, documents.BODY: rule.apply(event)})
        rows.append({"event": event, "changes": differences, "ticked": str(event.id) not in left_out})
    sessions = len({match.session_id for match in matches})
    return {
        "rows": rows,
        "count": len(matches),
        "session_count": sessions,
        "mark": find_replace.preview_fingerprint(rule, matches),
    }


@space_page(Role.EDITOR, FORM)
def replace(request: SpaceRequest) -> HttpResponse:
    """Show the form and a preview, and apply it on request. If events have changed since, show a new preview."""
    space = request.space
    form = ReplaceForm(post_data(request), request.space, request.GET)
    status = 200
    context: dict[str, Any] = {"form": form, "session": form.session, "section": "replace"}
    if form.is_valid():
        with errors_to_form(form):
            rule = form.rule()
            matches = find_replace.find(form.sessions(space), rule)
            left_out = set(request.POST.getlist("shown")) - set(request.POST.getlist("event"))
            if "apply" in request.POST:
                try:
                    if request.POST["apply"] != find_replace.preview_fingerprint(rule, matches):
                        raise StaleVersion("The preview is out of date.")
                    chosen = [match for match in matches if str(match.event_id) not in left_out]
                    done = find_replace.apply(request.caller, space, rule, chosen, reason=form.cleaned_data["reason"])
                    undo_url = reverse("undo-replacement", args=[space.id, done.id])
                    messages.success(request, f"Replaced in {count_label(len(chosen), 'event')}.", extra_tags=undo_url)
                    return redirect(request, "replacement", space.id, done.id)
                except StaleVersion:
                    context["outdated"] = True
                    status = 409
                    matches = find_replace.find(form.sessions(space), rule)
            context |= _preview(rule, matches, left_out)
    context["recent"] = space.replacements.order_by("-at")[:_RECENT]
    return render_page(request, "workbench/replace.html", context, status=422 if form.errors else status)


@space_page(Role.EDITOR)
def replacement(request: SpaceRequest, replacement_id: UUID) -> HttpResponse:
    """Show what one replacement changed, and how much of it can still be undone."""
    found = changes.get_change(request.space, replacement_id)
    readable = found.items.filter(event__session__deleted_at=None).select_related("event__session").order_by("id")
    page = paginate(request, readable.defer("event__body_json", "event__clipped_json", "event__text"))
    revisions = revisions_named((item.event_id, item.version - back) for item in page for back in (0, 1))
    undoable_ids = set(changes.undoable_events(found).values_list("id", flat=True))
    rows = [
        {
            "event": item.event,
            "changes": documents.between(
                revisions[item.event_id, item.version - 1], revisions[item.event_id, item.version]
            ),
            "overtaken": item.id not in undoable_ids and not found.undone_at,
        }
        for item in page
    ]
    undoable = len(undoable_ids) + changes.undoable_memories(found).count()
    context = {"replacement": found, "page": page, "rows": rows, "undoable": undoable, "section": "replace"}
    context |= {"overtaken": found.count - undoable, "memory_rows": [] if page.has_next() else _memory_rows(found)}
    return render_page(request, "workbench/replacement.html", context)


def _memory_rows(change: Replacement) -> list[dict[str, Any]]:
    """Return the memories that a change wrote and that have not been deleted, each with its differences."""
    undoable = set(changes.undoable_memories(change).values_list("id", flat=True))
    rows = []
    for item in change.memory_items.exclude(memory__status=Status.DELETED).order_by("id"):
        versions = MemoryRevision.objects.filter(
            memory=item.memory_id, version__in=[item.earlier_version, item.version]
        )
        before, after = (
            {
                "Text": each.content,
                "Metadata": each.metadata,
                "State": "Rejected" if each.action == "rejected" else "Kept",
            }
            for each in versions.order_by("version")
        )
        is_overtaken = item.id not in undoable and not change.undone_at
        rows.append({"id": item.memory_id, "changes": conflicts.changes(before, after), "overtaken": is_overtaken})
    return rows


@space_page(Role.EDITOR, POST)
def undo(request: SpaceRequest, replacement_id: UUID) -> HttpResponse:
    found = changes.get_change(request.space, replacement_id)
    try:
        count = changes.undo(request.caller, found, skip_changed="skip_changed" in request.POST)
        messages.success(request, f"Undone in {count_label(count, 'place' if found.memory_count else 'event')}.")
    except StaleVersion as error:
        messages.warning(request, error.message)
    return redirect(request, "replacement", request.space.id, found.id)
