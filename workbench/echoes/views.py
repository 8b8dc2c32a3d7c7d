"""The Echoes panel of the transcript: what still repeats a corrected event, its fix, and the undo of that."""

from typing import Any
from urllib.parse import urlencode

from django.http import HttpResponse
from django.urls import reverse

from memoryui.lib.errors import Conflict, StaleVersion
from memoryui.lib.pages import errors_to_form, int_param, redirect, wants_fragment
from sessions.models import Session
from sessions.queries.events import get_event
from sessions.views.access import ids, session_page
from sessions.views.corrections import reply_in_question
from sessions.views.transcript import TranscriptContext
from spaces.decorators import SpaceRequest
from teams.models import Role
from teams.pages import POST
from workbench.echoes import queries, services
from workbench.echoes.forms import EchoesForm
from workbench.models import Replacement
from workbench.services import changes

_TEMPLATE = "workbench/_echoes.html"


class _Panel:
    """Renders the panel for one request."""

    def __init__(self, request: SpaceRequest, session: Session, sequence: int) -> None:
        self.request = request
        self.session = session
        self.event = get_event(session, sequence, deleted_too=True)
        self.reply = reply_in_question(request)
        self.transcript = TranscriptContext(request, session)

    def query(self, **more: Any) -> str:
        """Return the query string that keeps the reader's view, and the reply that they came from."""
        parameters = {name: self.request.GET[name] for name in ("type", "view") if self.request.GET.get(name)}
        parameters |= {"from": self.reply} if self.reply else {}
        return f"?{urlencode(parameters | more)}" if parameters or more else ""

    def show(
        self, echoes: queries.Echoes, form: EchoesForm | None = None, status: int = 200, **more: Any
    ) -> HttpResponse:
        change = more.get("change")
        were_left_out = change is not None and change.undone_at is None and not echoes.is_cut
        form = form or EchoesForm(None, echoes.items, starts_ticked=not were_left_out)
        context = {
            "event": self.event,
            "echoes": echoes,
            "echo_form": form,
            "echo_rows": form.rows(),
            "has_tools": any(echo.is_of_a_tool for echo in echoes.items),
            "reply": self.reply.split(":") if self.reply else None,
            "query": self.query(),
            "panel": _TEMPLATE,
        }
        return self.transcript.part(_TEMPLATE, context | more, self.event.sequence, status)

    def find(self) -> queries.Echoes:
        return queries.find(self.session, self.event)

    def show_change(self, change: Replacement | None) -> HttpResponse:
        """Answer a fix or its undo with the panel as it is now, or without htmx with a redirect to it."""
        url = reverse("event-echoes", args=[*ids(self.session), self.event.sequence])
        url += self.query(change=change.id) if change else self.query()
        if not wants_fragment(self.request):
            return redirect(self.request, url)
        response = self.show(self.find(), change=change)
        response["HX-Replace-Url"] = url
        response["HX-Trigger"] = "events-changed"
        return response


@session_page(Role.VIEWER)
def event_echoes(request: SpaceRequest, session: Session, sequence: int) -> HttpResponse:
    """Show an event's echoes. With `saved`, as the editor asks, there is no panel unless it has something to offer."""
    panel = _Panel(request, session, sequence)
    echoes = panel.find()
    if "saved" in request.GET and wants_fragment(request) and not (echoes.items or panel.reply):
        return HttpResponse()
    change = changes.get_change(request.space, request.GET["change"]) if request.GET.get("change") else None
    return panel.show(echoes, change=change)


@session_page(Role.EDITOR, POST)
def fix_echoes(request: SpaceRequest, session: Session, sequence: int) -> HttpResponse:
    """Fix the ticked echoes. If anything has moved on, show the list as it is now, with the person's edits."""
    panel = _Panel(request, session, sequence)
    echoes = panel.find()
    form = EchoesForm(request.POST, echoes.items)
    if form.is_valid():
        if int_param(request.POST, "seen") != panel.event.version:  # The drafts were for another correction.
            return panel.show(echoes, status=409, outdated=True)
        try:
            with errors_to_form(form):
                reason = form.cleaned_data["reason"]
                change = services.fix(request.caller, session, panel.event, form.choices(), reason=reason)
                return panel.show_change(change)
        except StaleVersion:
            panel = _Panel(request, session, sequence)
            echoes = panel.find()
            return panel.show(echoes, EchoesForm(request.POST, echoes.items), status=409, outdated=True)
    return panel.show(echoes, form, status=422)


@session_page(Role.EDITOR, POST)
def undo_fix(request: SpaceRequest, session: Session, sequence: int, replacement_id: str) -> HttpResponse:
    panel = _Panel(request, session, sequence)
    change = changes.get_change(request.space, replacement_id)
    try:
        changes.undo(request.caller, change)
    except Conflict as error:
        return panel.show(panel.find(), status=409, change=change, undo_refused=error.message)
    change.refresh_from_db()
    return panel.show_change(change)
