"""Pages that list a space's participants, and show or delete one participant's memories."""

from operator import methodcaller
from typing import Any

from django.contrib import messages
from django.http import HttpResponse

from memories import queries
from memories.forms import ActiveSince
from memories.services import memories
from memories.views.memories import COLUMNS
from memoryui.lib.errors import Invalid, NotFound
from memoryui.lib.forms import day_bounds
from memoryui.lib.pages import paginate, redirect, render_page
from memoryui.lib.text import count_label, fold
from memoryui.lib.times import from_wire
from sessions import stats_cache
from sessions.filters import lookup
from sessions.models import NO_USER, participant_label
from sessions.queries.sessions import live_sessions
from spaces import list_export
from spaces.decorators import SpaceRequest, space_page
from teams.models import Role
from teams.pages import POST

_SESSIONS_SHOWN = 10
_COLUMNS: list_export.Columns = {
    name: methodcaller("get", name, 0) for name in ("id", "sessions", "memories", "active_at")
}


def _labelled(people: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [{**each, "label": participant_label(each["id"])} for each in people]


@space_page(Role.VIEWER)
def participant_list(request: SpaceRequest) -> HttpResponse:
    """List the participants. The unfiltered first page comes from the cache."""
    wanted = request.GET.get("q", "")
    form = ActiveSince(request.GET)
    context: dict[str, Any] = {"form": form, "wanted": wanted, "section": "participants"}
    if request.GET:
        people = _labelled(queries.participants(request.space))
        start, _ = day_bounds(form.cleaned_data["since"] if form.is_valid() else None, None)
        active = [each for each in people if each["sessions"] and each["active_at"] >= start] if start else people
        found = [each for each in active if fold(wanted) in fold(each["label"])]
        if list_export.is_requested(request):
            return list_export.export_response(request, "participants", found, _COLUMNS, form)
        context |= {"page": paginate(request, found), "any": bool(people)}
    else:
        first = stats_cache.get_or_compute(request.space, queries.first_participants)
        page = paginate(request, range(first.value["count"]))
        page.object_list = _labelled(
            [each | {"active_at": from_wire(each["active_at"])} for each in first.value["page"]]
        )
        context |= {"page": page, "any": bool(page.object_list), "counted_at": first.at}
    return render_page(request, "memories/participants.html", context, fragment="memories/_participants.html")


@space_page(Role.VIEWER)
def participant(request: SpaceRequest) -> HttpResponse:
    """Show one participant's memories and sessions. The id is in the query string, since it can be any text."""
    space = request.space
    name = request.GET.get("id", "")
    known = queries.memories_of(space).filter(participant=name)
    sessions = live_sessions(space).filter(lookup.with_any_participant(space.id, [name]), is_index=False)
    counts = [(state, queries.in_state(known, state).count()) for state in queries.states_of(space)]
    session_count = sessions.count()
    if name and not session_count and not any(count for _, count in counts):
        raise NotFound("This space knows no such participant.")
    if not name:
        return redirect(request, "participants", space.id)
    state = request.GET.get("state", "")
    state = state if state in queries.STATES else "active"
    shown = queries.with_sources(queries.in_state(known, state).order_by("-pinned", "-said_at", "id"))
    if list_export.is_requested(request):
        return list_export.export_response(request, "memories", shown, COLUMNS)
    context = {
        "id": name,
        "label": participant_label(name),
        "is_nobody": name == NO_USER,
        "state": state,
        "counts": counts,
        "page": paginate(request, shown),
        "sessions": sessions.order_by("-active_at")[:_SESSIONS_SHOWN],
        "session_count": session_count,
        "section": "participants",
    }
    return render_page(request, "memories/participant.html", context)


@space_page(Role.EDITOR, POST)
def forget(request: SpaceRequest) -> HttpResponse:
    """Delete all of a participant's memories."""
    if not (name := request.GET.get("id")):
        raise Invalid("Name a participant.")
    count = memories.delete_memories_of(request.caller, request.space, name)
    messages.success(request, f"Deleted {count_label(count, 'memory', 'memories')}.")
    return redirect(request, "participants", request.space.id)
