"""The Why panel of a reply, and the part of a memory's page that follows up a correction."""

from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.urls import reverse

from memories.queries import get_memory
from memories.views.memories import page_url, way_back
from memoryui.lib.errors import Conflict
from memoryui.lib.pages import int_param, redirect, render_page
from memoryui.lib.text import clean
from sessions.models import Session
from sessions.queries.events import get_event
from sessions.views.access import session_page
from sessions.views.transcript import TranscriptContext
from spaces.decorators import SpaceRequest, space_page
from teams.models import Role
from teams.pages import POST
from workbench.influences import carrying, presenting, reach
from workbench.influences.queries import influences_on

_PANEL = "influences/_panel.html"


@session_page(Role.VIEWER)
def why(request: SpaceRequest, session: Session, sequence: int) -> HttpResponse:
    """Show what a reply, or the words in `text`, probably came from."""
    event = get_event(session, sequence)
    selection = request.GET.get("text", "").strip()
    found = influences_on(session, event, selection)
    context = {
        "panel": _PANEL,
        "event": event,
        "found": found,
        "selection": presenting.excerpt(clean(selection), [(0, len(selection))]),
        "reply": presenting.reply_excerpt(found),
        "likely": [presenting.card(each, found) for each in found.likely],
        "others": [presenting.card(each, found) for each in found.others],
        "way_back": f"?from={session.id}:{sequence}",
    }
    return TranscriptContext(request, session).part(_PANEL, context, sequence)


@space_page(Role.VIEWER)
def memory_follow_up(request: SpaceRequest, memory_id: UUID) -> HttpResponse:
    """Show, as a part of a memory's page, the messages that still say the wrong thing and the replies that got it."""
    memory = get_memory(request.space, memory_id)
    offers = carrying.offers_for(memory)
    context = {
        "memory": memory,
        "offers": offers[: carrying.MAX_OFFERS],
        "has_more_offers": len(offers) > carrying.MAX_OFFERS,
        "reach": reach.reach_of(memory) if reach.has_wrong_version(memory) else None,
        "max_calls": reach.MAX_CALLS,
        "way_back": way_back(request),
    }
    return render_page(request, "influences/_follow_up.html", context)


@space_page(Role.EDITOR, POST)
def correct_source(request: SpaceRequest, memory_id: UUID) -> HttpResponse:
    """Correct a memory's message as proposed, and go on to its echoes."""
    memory = get_memory(request.space, memory_id)
    try:
        event = carrying.accept(
            request.caller,
            memory,
            int_param(request.POST, "source") or 0,
            memory_version=int_param(request.POST, "version") or 0,
            event_version=int_param(request.POST, "seen") or 0,
        )
    except Conflict as error:
        messages.warning(request, error.message)
        return redirect(request, page_url(request, memory))
    messages.success(request, f"Event {event.sequence} corrected.")
    echoes = reverse("event-echoes", args=[request.space.id, event.session_id, event.sequence])
    return redirect(request, echoes + way_back(request))
