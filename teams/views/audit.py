"""The audit log's page, and its export as a file."""

from collections.abc import Iterator
from uuid import UUID

from django.db.models import QuerySet
from django.http import HttpResponse, StreamingHttpResponse

from memoryui.lib.errors import Invalid
from memoryui.lib.pages import paginate, render_page
from memoryui.lib.tables import download
from memoryui.lib.times import to_wire
from teams import audit_text, queries
from teams.forms import AuditFilter
from teams.models import AuditEntry, Role
from teams.pages import POST, PageRequest, team_page
from teams.services import audit

_COLUMNS = ["time", "who", "action", "details", "route", "key", "space", "space_id", "session_id", "user_id"]
_EXPORT_BATCH = 1000


class _FilteredLog:
    """The request's filter form, and the entries that it selects among those that the caller may see."""

    def __init__(self, request: PageRequest) -> None:
        self.spaces = queries.space_labels(request.caller)
        self.form = AuditFilter(request.GET, queries.past_and_present_members(request.caller), self.spaces)
        entries = queries.audit_entries(request.caller, self.spaces)
        self.entries = self.form.narrow(entries) if self.form.is_valid() else entries.none()


@team_page(Role.ADMIN)
def audit_log(request: PageRequest) -> HttpResponse:
    log = _FilteredLog(request)
    page = paginate(request, log.entries)
    context = {"form": log.form, "page": page, "lines": audit_text.describe(list(page), log.spaces), "section": "audit"}
    status = 422 if log.form.errors else 200
    return render_page(request, "teams/audit.html", context, fragment="teams/_audit.html", status=status)


@team_page(Role.ADMIN, POST)
def export_audit_log(request: PageRequest) -> StreamingHttpResponse:
    log = _FilteredLog(request)
    if log.form.errors:
        raise Invalid("The filter could not be applied, so nothing was exported.")
    audit.record(request.caller, "audit.exported")
    return download("audit-log", request.POST.get("kind", "csv"), _COLUMNS, _export_rows(log.entries, log.spaces))


def _export_rows(entries: QuerySet[AuditEntry], spaces: dict[UUID, str | None]) -> Iterator[list[object]]:
    batch = list(entries[:_EXPORT_BATCH])
    while batch:
        for line in audit_text.describe(batch, spaces):
            entry = line.entry
            words = [to_wire(entry.at), entry.actor, entry.action, line.details, entry.route, line.key, line.space]
            yield [*words, entry.space_id, entry.session_id, entry.user_id]
        batch = list(entries.filter(id__lt=batch[-1].id)[:_EXPORT_BATCH])
