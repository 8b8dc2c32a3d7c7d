"""Pages that show a session as it was at an earlier time, and what changed between two times."""

from datetime import datetime, timedelta
from typing import Any

from django.http import HttpResponse
from django.utils import timezone

from memoryui.lib.errors import Invalid
from memoryui.lib.forms import DateTimeField, Form
from memoryui.lib.pages import int_param, paginate, render_page
from memoryui.lib.times import to_wire
from sessions.models import Session
from sessions.presenters import documents, transcript_rows
from sessions.queries import as_of
from sessions.queries.transcript import PAGE
from sessions.views.access import session_page
from spaces.decorators import SpaceRequest
from teams.models import Role


class _TimesForm(Form):
    asOf = DateTimeField(required=False)
    start = DateTimeField(required=False)
    end = DateTimeField(required=False)


def _requested_times(request: SpaceRequest) -> dict[str, datetime | None]:
    """Return the times in the query string. Raises Invalid for a malformed one."""
    form = _TimesForm(request.GET)
    if not form.is_valid():
        raise Invalid("That is not a time. Write it like 2026-01-02T03:04:05Z.")
    return form.cleaned_data


@session_page(Role.VIEWER)
def time_travel(request: SpaceRequest, session: Session) -> HttpResponse:
    """Show the session as of a time, with a slider over the moments at which it changed."""
    moments = as_of.moments(session)
    at = _requested_times(request)["asOf"] or (moments[-1].at if moments else timezone.now())
    passed = [each for each in moments if each.at <= at]
    focus = passed[-1].sequence if passed else 0
    start = int_param(request.GET, "from")
    start = max(0, focus + 10 - PAGE) if start is None else start
    events = as_of.events_at(session, at).select_related("author")
    shown = as_of.with_old_content(events.filter(sequence__gte=start)[: PAGE + 1])
    stops = [each.at for each in moments]
    if stops:  # The slider's first stop is the moment before anything was written.
        stops.insert(0, stops[0] - timedelta(microseconds=1))
    context = {
        "session": session,
        "at": at,
        "wire": to_wire(at),
        "change": passed[-1] if passed else None,
        "marked": focus,
        "position": len(passed),
        "stops": [to_wire(stop) for stop in stops],
        "rows": transcript_rows.of_events(shown[:PAGE]),
        "earlier": max(0, start - PAGE) if start else None,
        "later": shown[PAGE].sequence if len(shown) > PAGE else None,
        "still": True,
        "section": "sessions",
    }
    return render_page(request, "sessions/past.html", context, fragment="sessions/_past.html")


def _change_entry(event: Any, before: Any, row: transcript_rows.Row) -> dict[str, Any]:
    if before is None:
        verb = "Added, then deleted" if event.deleted else "Added"
    elif before.deleted:
        verb = "Still deleted" if event.deleted else "Restored"
    else:
        verb = "Deleted" if event.deleted else "Edited"
    changes = documents.between(before, event) if verb == "Edited" else []
    return {"event": event, "verb": verb, "row": row, "changes": changes}


@session_page(Role.VIEWER)
def session_diff(request: SpaceRequest, session: Session) -> HttpResponse:
    """List the events that changed between two times."""
    times = _requested_times(request)
    start, end = sorted([times["start"] or session.created_at, times["end"] or timezone.now()])
    page = paginate(request, as_of.changed_between(session, start, end))
    events: list[Any] = as_of.with_old_content(page)
    earlier = as_of.revisions_named((each.id, each.version_before) for each in events if each.version_before)
    entries = [
        _change_entry(row.event, earlier.get((event.id, event.version_before)), row)
        for event, row in zip(events, transcript_rows.of_events(events, folded=False), strict=True)
    ]
    context = {"session": session, "start": start, "end": end, "page": page, "entries": entries, "section": "sessions"}
    return render_page(request, "sessions/diff.html", {**context, "still": True})
