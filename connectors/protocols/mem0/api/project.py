"""mem0 API views for the space as a project: the handshake, its settings, its entities and its jobs."""

from collections import Counter
from typing import Any

from rest_framework.request import Request
from rest_framework.response import Response

from connectors.protocols.mem0 import queries
from connectors.protocols.mem0.api import serializers
from connectors.protocols.mem0.api.base import NotServed, View, paginate, result_message
from connectors.protocols.mem0.scopes import IDS
from connectors.protocols.mem0.services import deleting
from memoryui.lib.api.fields import read_body
from memoryui.lib.errors import Invalid, NotFound
from spaces.models import Space
from spaces.services import update_space
from teams.api_auth import caller_of
from teams.models import Role

_KINDS = [name.removesuffix("_id") for name in IDS]


class Ping(View):
    """The handshake, from which a client learns its organisation and project ids."""

    def get(self, request: Request, **_: str) -> Response:
        space = self.space(Role.VIEWER)
        # With their telemetry on, the clients pass this address to a third party.
        email = "agent@memoryui.invalid"
        return Response(
            {"status": "ok", "org_id": str(space.team_id), "project_id": str(space.id), "user_email": email}
        )


def _present_project(space: Space) -> dict[str, Any]:
    named = {"id": str(space.id), "name": space.title, "description": space.description}
    return named | {"custom_instructions": space.custom_instructions, "custom_categories": None}


class Project(View):
    """Reads the project, and changes its custom instructions."""

    def _space(self, need: Role) -> Space:
        space = self.space(need)
        if self.kwargs["project_id"] != str(space.id):
            raise NotFound("There is no such project here: it is the space in the address.")
        return space

    def get(self, request: Request, **_: str) -> Response:
        whole = _present_project(self._space(Role.VIEWER))
        return Response({name: whole.get(name) for name in request.query_params.getlist("fields") or whole})

    def patch(self, request: Request, **_: str) -> Response:
        space = self._space(Role.ADMIN)
        change = read_body(request, serializers.ProjectChange)
        sent = {name for name, value in dict(request.data).items() if value is not None}
        if others := sent - {"custom_instructions", "org_id", "project_id"}:
            raise Invalid(f"MemoryUI does not serve {', '.join(sorted(others))[:200]}. Nothing was changed.")
        return Response({"message": "Updated.", **_present_project(update_space(caller_of(request), space, **change))})


class Entities(View):
    """Lists the users, agents, apps and runs."""

    def get(self, request: Request, **_: str) -> Response:
        found = queries.entities(self.space(Role.VIEWER))
        counts = Counter(each["type"] for each in found)
        # To delete them all, the clients read one reply and ignore `next`.
        whole = {"count": len(found), "next": None, "previous": None, "results": found}
        page = paginate(request, found, {}) if "page" in request.query_params else whole
        return Response(page | {f"total_{kind}s": counts[kind] for kind in _KINDS})


class Entity(NotServed):
    """Deletes a user, agent, app or run. Its other methods, such as reading a profile, are not served."""

    def delete(self, request: Request, kind: str, name: str, **_: str) -> Response:
        space = self.space(Role.EDITOR)
        if kind not in _KINDS:
            raise Invalid(f"An entity's type is one of {', '.join(_KINDS)}.")
        job, held = deleting.delete_entity(caller_of(request), space, f"{kind}_id", name)
        return Response({"message": result_message("The entity is deleted.", held), "event_id": str(job.id)})


class JobStatus(View):
    def get(self, request: Request, job_id: str, **_: str) -> Response:
        return Response(queries.job_status(self.space(Role.VIEWER), job_id))
