"""The Why panel of a reply."""

from django.http import HttpResponse

from memoryui.lib.text import clean
from sessions.models import Session
from sessions.queries.events import get_event
from sessions.views.access import session_page
from sessions.views.transcript import TranscriptContext
from spaces.decorators import SpaceRequest
from teams.models import Role
from workbench.influences import presenting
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
