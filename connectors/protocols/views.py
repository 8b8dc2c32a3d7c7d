"""The Connect page, which shows how to point each client at a space. The tests run its snippets."""

from dataclasses import dataclass
from datetime import datetime

from django.http import HttpResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils import timezone

from memoryui.lib import times
from memoryui.lib.errors import NotFound
from sessions.queries.sessions import first_written_since
from spaces.decorators import SpaceRequest, space_page
from teams.models import Role
from teams.pages import public_url


@dataclass(frozen=True)
class ClientGuide:
    """One tab of the Connect page. Its snippet is a template in `protocols/snippets/`."""

    label: str
    install: str
    note: str


_INSTALL_CLIENT = 'pip install "/path/to/checkout/client{}"'
CLIENT_GUIDES = {
    "python": ClientGuide("Python", _INSTALL_CLIENT.format(""), "Our own client, which reaches every route."),
    "curl": ClientGuide("curl", "", "The REST API, from any language."),
    "langgraph": ClientGuide(
        "LangGraph",
        _INSTALL_CLIENT.format("[langgraph]"),
        "Swap the checkpointer and the store. A thread is a session.",
    ),
    "mem0": ClientGuide(
        "mem0", "pip install mem0ai", "Set the host. Clients 1.x and 2.x both work, and each memory cites its messages."
    ),
    "memmachine": ClientGuide(
        "MemMachine",
        "pip install memmachine-client",
        "Set the base URL. An agent that keeps its own org and project ids gets a new space for each project.",
    ),
    "dynamiq": ClientGuide(
        "Dynamiq", "pip install dynamiq", "Set the connection's URL. The memory id is this space's id, or its name."
    ),
    "mcp": ClientGuide(
        "MCP",
        _INSTALL_CLIENT.format("[mcp]"),
        "Add this to an assistant's settings, with your key in it. With a read-only key it can only search and read.",
    ),
}


def _arrival_context(request: SpaceRequest, since: datetime) -> dict[str, object]:
    return {"since": times.to_wire(since), "event": first_written_since(request.space, since)}


@space_page(Role.VIEWER)
def page(request: SpaceRequest) -> HttpResponse:
    """Show the set-up guide of the chosen client."""
    chosen = request.GET.get("with", "python")
    if chosen not in CLIENT_GUIDES:
        raise NotFound("There is no such way to connect.")
    snippet_context = {"origin": public_url(request, "/").rstrip("/"), "space_id": request.space.id}
    snippet = render_to_string(f"protocols/snippets/{chosen}.txt", snippet_context).strip()
    context = {
        "section": "connect",
        "ways": CLIENT_GUIDES.items(),
        "chosen": chosen,
        "way": CLIENT_GUIDES[chosen],
        "snippet": snippet,
    }
    return render(request, "protocols/connect.html", context | _arrival_context(request, timezone.now()))


@space_page(Role.VIEWER)
def arrival(request: SpaceRequest) -> HttpResponse:
    """Show the first event written since the page was opened.

    The page polls this. Until there is an event it answers 204, which leaves the page alone.
    """
    context = _arrival_context(request, times.from_wire(request.GET.get("since", "")))
    return render(request, "protocols/_arrival.html", context) if context["event"] else HttpResponse(status=204)
