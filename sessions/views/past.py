"""Time travel: a session as it stood at one moment, and what changed between two."""

from datetime import datetime, timedelta
from typing import Any

from django.http import HttpResponse
from django.utils import timezone

from memoryui.lib.errors import Invalid
from memoryui.lib.forms import Form, MomentField
from memoryui.lib.pages import number, paginate, render_page
from memoryui.lib.times import to_wire
from sessions.models import Session
from sessions.presenters import documents, transcript_rows
from sessions.queries import as_of
from sessions.queries.transcript import PAGE
from sessions.views.access import session_page
from spaces.decorators import SpaceRequest
from teams.models import Role


class _Moments(Form):
    asOf = MomentField(required=False)
    start = MomentField(required=False)
    end = MomentField(required=False)


def _asked(request: SpaceRequest) -> dict[str, datetime | None]:
    form = _Moments(request.GET)
    if not form.is_valid():
        raise Invalid("That is not a time. Write it like 2026-01-02T03:04:05Z.")
    return form.cleaned_data


@session_page(Role.VIEWER)
def time_travel(request: SpaceRequest, session: Session) -> HttpResponse:
    moments = as_of.moments(session)
    at = _asked(request)["asOf"] or (moments[-1].at if moments else timezone.now())
    passed = [each for each in moments if each.at <= at]
    focus = passed[-1].sequence if passed else 0
    start = number(request.GET, "from")
    start = max(0, focus + 10 - PAGE) if start is None else start
    events = as_of.events_at(session, at).select_related("author")
    shown = as_of.with_old_content(events.filter(sequence__gte=start)[: PAGE + 1])
    context = {
        "session": session,
        "at": at,
        "wire": to_wire(at),
        "change": passed[-1] if passed else None,
        "marked": focus,
        "position": len(passed),
        # The scrubber's first stop is the moment before anything was written.
        "stops": [to_wire(moments[0].at - timedelta(microseconds=1)), *(to_wire(each.at) for each in moments)]
        if moments
        else [],
        "rows": transcript_rows.of_events(shown[:PAGE]),
        "earlier": max(0, start - PAGE) if start else None,
        "later": shown[PAGE].sequence if len(shown) > PAGE else None,
        "still": True,
        "section": "sessions",
    }
    return render_page(request, "sessions/past.html", context, fragment="sessions/_past.html")


def _entry(event: Any, before: Any, row: transcript_rows.Row) -> dict[str, Any]:
    existed = before is not None and not before.deleted
    if event.deleted:
        verb = "Deleted" if existed else "Added, then deleted" if before is None else "Still deleted"
    else:
        verb = "Edited" if existed else "Added" if before is None else "Restored"
    changes = documents.between(before, event) if verb == "Edited" else []
    return {"event": event, "verb": verb, "row": row, "changes": changes}


@session_page(Role.VIEWER)
def difference(request: SpaceRequest, session: Session) -> HttpResponse:
    asked = _asked(request)
    start, end = sorted([asked["start"] or session.created_at, asked["end"] or timezone.now()])
    page = paginate(request, as_of.changed_between(session, start, end))
    events: list[Any] = as_of.with_old_content(page)
    earlier = as_of.revisions_named((each.id, each.version_before) for each in events if each.version_before)
    entries = [
        _entry(row.event, earlier.get((event.id, event.version_before)), row)
        for event, row in zip(events, transcript_rows.of_events(events, folded=False), strict=True)
    ]
    context = {"session": session, "start": start, "end": end, "page": page, "entries": entries, "section": "sessions"}
    return render_page(request, "sessions/diff.html", {**context, "still": True})
