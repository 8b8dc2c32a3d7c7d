"""Views of a session's transcript: its pages of events, single events, and polling for changes."""

from typing import Any
from urllib.parse import urlencode

from django.http import HttpResponse
from django.urls import reverse
from django.utils import timezone

from memoryui.lib import exact_json
from memoryui.lib.errors import NotFound
from memoryui.lib.pages import int_param, redirect, render_page, wants_fragment
from memoryui.lib.text import clean
from sessions import schedule
from sessions.messages import images, parser
from sessions.models import Session
from sessions.presenters import transcript_rows
from sessions.queries import events, transcript
from sessions.queries.sessions import relatives
from sessions.views.access import ids, session_page
from spaces.decorators import SpaceRequest
from teams.models import Role


class TranscriptContext:
    """Renders a session's transcript, or a part of it, for one request.

    It holds the request's type filter and whether events are shown as JSON. Every link carries both along.
    """

    def __init__(self, request: SpaceRequest, session: Session) -> None:
        self.request = request
        self.session = session
        self.type = request.GET.get("type") or None
        self.as_json = request.GET.get("view") == "json"
        kept = {name: clean(request.GET[name]) for name in ("type", "view") if request.GET.get(name)}
        self.query = f"?{urlencode(kept)}" if kept else ""
        self.url = reverse("session", args=ids(session))
        self.paging_url = f"{self.url}{self.query}&" if kept else f"{self.url}?"

    def rows(self, sequences: list[int], **options: bool) -> list[transcript_rows.Row]:
        return transcript_rows.build(self.session, sequences, self.type, as_json=self.as_json, **options)

    def fragment(self, template: str, context: dict[str, Any], status: int = 200) -> HttpResponse:
        return render_page(self.request, template, {"session": self.session, "reading": self, **context}, status=status)

    def page(self, context: dict[str, Any], *, focus: int | None = None, status: int = 200) -> HttpResponse:
        """Render the whole transcript page, around the event `focus` if there is one."""
        cursor = transcript.change_cursor(self.session)  # Before the events, so that no edit falls between the two.
        if focus is not None:
            window = transcript.window(self.session, self.type, start=max(0, focus - transcript.LEAD_IN))
        elif "latest" in self.request.GET or "composer" in context:
            window = transcript.window(self.session, self.type, before=self.session.next_sequence)
        else:
            start = int_param(self.request.GET, "from") or 0
            before = int_param(self.request.GET, "before")
            window = transcript.window(self.session, self.type, start=start, before=before)
        page_context = {
            "window": window,
            "rows": self.rows(window.sequences),
            "cursor": cursor,
            "focus": focus,
            "switch_query": urlencode({"from": window.first} | ({"type": clean(self.type)} if self.type else {})),
            "relatives": relatives(self.session),
            "steps": schedule.steps(self.session, timezone.now()),
            "types": [(name, count) for name, count in self.session.type_counts.items() if count],
            "metadata": transcript_rows.value_of(self.session.metadata) if self.session.metadata else None,
            "section": "sessions",
        }
        return self.fragment("sessions/transcript.html", page_context | context, status)

    def part(self, template: str, context: dict[str, Any], sequence: int, status: int = 200) -> HttpResponse:
        """Render a fragment that belongs to one event. Opened by its own URL, it comes inside the whole page."""
        if wants_fragment(self.request):
            return self.fragment(template, context, status)
        return self.page(context, focus=sequence, status=status)

    def row(self, sequence: int, *, announce: str = "", whole: bool = False, echoes_url: str = "") -> HttpResponse:
        """Render one event's row, to be swapped into an open page."""
        [row] = self.rows([sequence], alone=True, whole=whole)
        context = {"row": row, "announce": announce, "focus": sequence, "echoes_url": echoes_url}
        return self.fragment("sessions/_event_swap.html", context)


@session_page(Role.VIEWER)
def session_transcript(request: SpaceRequest, session: Session) -> HttpResponse:
    """Show the transcript, or for htmx the page of events before or after those on screen."""
    if "asOf" in request.GET:
        return redirect(request, f"{reverse('session-past', args=ids(session))}?{request.GET.urlencode()}")
    renderer = TranscriptContext(request, session)
    start = int_param(request.GET, "from")
    before = int_param(request.GET, "before")
    if not wants_fragment(request) or (start is None and before is None):
        return renderer.page({})
    window = transcript.window(session, renderer.type, start=start or 0, before=before, continues=before is None)
    found = renderer.rows(window.sequences, with_calls=before is None)
    context = {
        "window": window,
        "rows": [row for row in found if row.event.sequence >= window.first],
        "changed": [row for row in found if row.event.sequence < window.first],  # Calls that now have their result.
    }
    return renderer.fragment("sessions/_later.html" if before is None else "sessions/_earlier.html", context)


@session_page(Role.VIEWER)
def changes(request: SpaceRequest, session: Session) -> HttpResponse:
    """Tell an open transcript, which polls this, what has changed.

    Edited events are redrawn in place. New ones are only counted, until the reader reaches the end.
    """
    renderer = TranscriptContext(request, session)
    cursor, first, seen, known = (int_param(request.GET, name) or 0 for name in ("cursor", "first", "next", "known"))
    edited, new_cursor = transcript.changed_since(session, cursor, first, seen - 1)
    if new_cursor == cursor and known == session.next_sequence:
        return HttpResponse(status=204)
    context: dict[str, Any] = {"changed": renderer.rows(edited, with_calls=True), "cursor": new_cursor}
    if known != session.next_sequence:
        later = transcript.count_later(session, renderer.type, seen - 1)
        context["window"] = transcript.Window([], first, seen - 1, has_earlier=False, later=later)
        # A reader who has not loaded all that was there before is far from the end, and the count would mislead.
        context["fresh"] = later if request.GET.get("following") else 0
    return renderer.fragment("sessions/_live.html", context)


@session_page(Role.VIEWER)
def event_permalink(request: SpaceRequest, session: Session, sequence: int) -> HttpResponse:
    """Show the transcript around one event, with a stretch of its text highlighted if the URL names one."""
    renderer = TranscriptContext(request, session)
    event = events.get_event(session, sequence, deleted_too=True)
    whole = "whole" in request.GET
    if wants_fragment(request):
        return renderer.row(event.sequence, whole=whole)
    [row] = renderer.rows([sequence], alone=True, whole=whole)
    start = int_param(request.GET, "start")
    end = int_param(request.GET, "end")
    # Offsets are those of one version, and would mark the wrong words in another.
    if start is not None and end is not None and int_param(request.GET, "version") == event.version:
        transcript_rows.highlight(row, start, end)
    return renderer.page({"focused_row": row} if whole or start is not None else {}, focus=sequence)


@session_page(Role.VIEWER)
def raw_event(request: SpaceRequest, session: Session, sequence: int) -> HttpResponse:
    """Show an event's body as JSON in the side panel."""
    event = events.get_event(session, sequence)
    body = transcript_rows.pretty(exact_json.loads(event.clipped_json or event.body_json))
    context = {"event": event, "body": body, "panel": "sessions/_raw.html"}
    return TranscriptContext(request, session).part("sessions/_raw.html", context, sequence)


@session_page(Role.VIEWER)
def download_event(request: SpaceRequest, session: Session, sequence: int) -> HttpResponse:
    body = events.get_event(session, sequence).body_json
    disposition = f'attachment; filename="event-{str(session.id)[:8]}-{sequence}.json"'
    return HttpResponse(body, content_type="application/json", headers={"Content-Disposition": disposition})


@session_page(Role.VIEWER)
def event_image(request: SpaceRequest, session: Session, sequence: int, version: int, image_id: str) -> HttpResponse:
    """Serve an image that an event holds now, as the type that its bytes show. An earlier version's is not served."""
    event = events.get_event(session, sequence)
    image = images.find(parser.read(event, event.body).parts, image_id) if event.version == version else None
    media_type = images.type_of(image) if image else None
    content = images.decode(image.data) if image and media_type else b""
    if not content:
        raise NotFound("The event has no such image.")
    headers = {"Cross-Origin-Resource-Policy": "same-origin", "X-Content-Type-Options": "nosniff"}
    return HttpResponse(content, content_type=media_type, headers=headers)
