"""The recall log's pages, which show what agents were given and what has been corrected since."""

from uuid import UUID

from django.http import HttpResponse

from memories.queries import get_memory
from memoryui.lib import diff
from memoryui.lib.pages import paginate, render_page
from recall import queries
from recall.forms import RecallFilter
from sessions.messages import parser
from spaces import list_export
from spaces.decorators import SpaceRequest, space_page
from teams.models import Role

_LATEST = 5
_COLUMNS: list_export.Columns = {
    **{name: name for name in ("at", "kind", "session_id", "query", "tokens")},
    "event_ids": lambda recall: list(map(str, recall.event_ids)),
    "memory_ids": lambda recall: list(map(str, recall.memory_ids)),
}


@space_page(Role.VIEWER)
def recall_list(request: SpaceRequest) -> HttpResponse:
    form = RecallFilter(request.GET)
    found = queries.recalls_of(request.space)
    data = form.cleaned_data if form.is_valid() else {}
    chosen = {
        "kind": data.get("kind"),
        "session": data.get("session"),
        "memory_ids__contains": data.get("memory") and [data["memory"]],
    }
    found = found.filter(**{name: value for name, value in chosen.items() if value})
    if list_export.is_requested(request):
        return list_export.export_response(request, "recalls", found, _COLUMNS, form)
    page = paginate(request, [] if form.errors else found)
    corrected = queries.corrected_since(request.space, list(page))
    context = {"form": form, "page": page, "rows": [(each, corrected[each.id]) for each in page], "section": "recalls"}
    return render_page(
        request, "recall/log.html", context, fragment="recall/_log.html", status=422 if form.errors else 200
    )


@space_page(Role.VIEWER)
def recall_detail(request: SpaceRequest, recall_id: int) -> HttpResponse:
    """Show one entry's events and memories, each with a diff if it has changed since."""
    recall = queries.get_recall(request.space, recall_id)
    events = [
        (
            event,
            revision and diff.by_word(parser.read(revision, revision.body).text, "" if event.deleted else event.text),
            revision,
        )
        for event, revision in queries.events_as_given(recall)
    ]
    memories = [
        (
            memory,
            revision,
            diff.by_word(revision.content, memory.content) if revision.content != memory.content else None,
        )
        for memory, revision in queries.memories_as_given(request.space, recall)
    ]
    context = {
        "recall": recall,
        "events": events,
        "memories": memories,
        "gone": len(recall.event_ids) + len(recall.memory_ids) - len(events) - len(memories),
        "summary_changed": queries.summary_changed(recall),
        "section": "recalls",
    }
    return render_page(request, "recall/entry.html", context)


@space_page(Role.VIEWER)
def memory_recalls(request: SpaceRequest, memory_id: UUID) -> HttpResponse:
    """Render the fragment of a memory's page that lists the latest calls which returned it."""
    memory = get_memory(request.space, memory_id)
    found = queries.recalls_of(request.space).filter(memory_ids__contains=[memory.id])
    latest = [(each, each.memory_versions[each.memory_ids.index(memory.id)]) for each in found[:_LATEST]]
    return render_page(
        request, "recall/_memory_recalls.html", {"memory": memory, "latest": latest, "count": found.count()}
    )
