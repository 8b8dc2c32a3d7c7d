"""The base view, reply messages and pagination of the mem0 API."""

from typing import Any

from rest_framework.request import Request

from connectors.protocols import base
from memoryui.lib.errors import Invalid
from memoryui.lib.pages import int_param
from memoryui.lib.text import count_label
from sessions.api.access import PathAuthentication, space_for
from spaces.models import Space
from teams.models import Role

_MAX_PAGE = 200


class View(base.ProtocolView):
    """Base view that finds the space in the URL and reports errors as mem0 does."""

    authentication_classes = [PathAuthentication]

    def error_reply(self, status: int, message: str) -> tuple[int, dict[str, Any]]:
        if status == 422:
            status = 400
        return status, {"detail": message, "error": message}

    def space(self, need: Role) -> Space:
        """Return the space in the URL, if the caller has the role that is needed there."""
        return space_for(self.request, need, self.kwargs["space_id"])


class NotServed(base.NotServed, View):
    protocol = "mem0"


def result_message(done: str, held: int) -> str:
    """Return a reply's message, which says so if people's decisions kept some memories as they were."""
    if not held:
        return done
    memories_held = count_label(held, "memory", "memories")
    return f"A person has pinned or corrected {memories_held}, so that change is left to review. Any others are made."


def _paging_parameter(request: Request, body: dict[str, Any], name: str, default: int, maximum: int) -> int:
    value = int_param(request.query_params, name) if name in request.query_params else body.get(name) or default
    if value is None or not 1 <= value <= maximum:
        raise Invalid(f"{name} is a whole number from 1 to {maximum:,}.")
    return value


def paginate(request: Request, rows: list[Any], body: dict[str, Any]) -> dict[str, Any]:
    """Return one page of `rows`. Its number and size come from the query string, or else from the body."""
    page = _paging_parameter(request, body, "page", 1, 10**9)
    size = _paging_parameter(request, body, "page_size", 100, _MAX_PAGE)

    def link(to: int) -> str:
        return request.build_absolute_uri(f"?page={to}&page_size={size}")

    return {
        "count": len(rows),
        "next": link(page + 1) if page * size < len(rows) else None,
        "previous": link(page - 1) if page > 1 else None,
        "results": rows[(page - 1) * size : page * size],
    }
