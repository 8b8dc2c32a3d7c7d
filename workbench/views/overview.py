from django.http import HttpResponse
from django.urls import reverse

from memories import queries as memories
from memories.models import RunStatus
from memoryui.lib.pages import paged, show
from sessions.queries.sessions import expiring_soon
from spaces import downloads
from spaces.pages import SpaceRequest, space_page
from teams.models import Role
from workbench.charts import Chart, bar_chart
from workbench.queries import corrections, findings
from workbench.queries import overview as queries

_LISTED = 5
_CORRECTION_COLUMNS = ("at", "actor", "action", "route", "session_id", "details")


def _chart(period: queries.Period, values: list[int], link: str) -> Chart:
    labels = [bucket.label for bucket in period.buckets]
    return bar_chart(values, labels, [link.format(bucket.first, bucket.last) for bucket in period.buckets])


@space_page(Role.VIEWER)
def overview(request: SpaceRequest) -> HttpResponse:
    space, period = request.space, queries.period_of(request.space, request.GET.get("period"))
    sessions = reverse("sessions", args=[space.id])
    active, created = sessions + "?active_since={}&active_until={}", sessions + "?since={}&until={}"
    known, people = memories.memories_of(space), queries.active_participants(space, period)
    states = [(state, memories.in_state(known, state).count()) for state in memories.STATES]
    expiring = expiring_soon(space).filter(is_index=False).order_by("expires_at", "id")
    failed = memories.runs_of(space).filter(status=RunStatus.FAILED)
    found = findings.counts_by_kind(findings.findings_of(space))
    context = {
        "period": period,
        "periods": queries.PERIODS.items(),
        "is_empty": not queries.conversations(space).exists() and not any(count for _, count in states),
        "events": _chart(period, queries.events_over(space, period), active),
        "events_url": active.format(period.first, period.last),
        "sessions": _chart(period, queries.sessions_over(space, period), created),
        "sessions_url": created.format(period.first, period.last),
        "people": people[:_LISTED],
        "people_count": len(people),
        "states": states,
        "findings": found,
        "finding_count": sum(count for _, count in found),
        "expiring": expiring[:_LISTED],
        "expiring_count": expiring.count(),
        "failed": failed.select_related("session")[:_LISTED],
        "failed_count": failed.count(),
        "corrections": corrections.describe(space, list(corrections.corrections_of(space)[:_LISTED])),
        "section": "overview",
    }
    return show(request, "workbench/overview.html", context)


@space_page(Role.VIEWER)
def correction_list(request: SpaceRequest) -> HttpResponse:
    by_api_too = "all" in request.GET
    found = corrections.corrections_of(request.space, by_api_too=by_api_too)
    if downloads.is_wanted(request):
        return downloads.of(request, "corrections", found, {name: name for name in _CORRECTION_COLUMNS})
    page = paged(request, found, 25)
    lines = corrections.describe(request.space, list(page))
    context = {"page": page, "corrections": lines, "by_api_too": by_api_too, "section": "overview"}
    return show(request, "workbench/corrections.html", context)
