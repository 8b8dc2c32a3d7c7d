"""Downloads a list page as CSV or JSON Lines, with the page's filter and every row."""

from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Any

from django import forms
from django.db.models import QuerySet

from memoryui.lib import tables
from memoryui.lib.errors import Invalid
from spaces.decorators import SpaceRequest
from teams.access import require_role
from teams.models import Role
from teams.services import audit

Columns = dict[str, str | Callable[[Any], Any]]  # By heading: a dotted attribute of a row, or a function of it.


def is_requested(request: SpaceRequest) -> bool:
    """Return whether the request asks for a download in place of the page."""
    return "download" in request.GET


def export_response(
    request: SpaceRequest, name: str, rows: Iterable[Any], columns: Columns, form: forms.BaseForm | None = None
) -> Any:
    """Return the rows as a download, and audit it. Refuses anyone below admin, and a filter form with errors."""
    require_role(Role(request.space.role), Role.ADMIN)
    if form is not None and form.errors:
        raise Invalid("The filter could not be applied, so nothing was exported.")
    getters = [attrgetter(each) if isinstance(each, str) else each for each in columns.values()]
    rows = rows.iterator(500) if isinstance(rows, QuerySet) else rows
    response = tables.download(
        name, request.GET["download"], list(columns), ([get(row) for get in getters] for row in rows)
    )
    audit.record(request.caller, "list.exported", space_id=request.space.id, list=name)
    return response
