"""MemMachine API views for projects and their settings, and for health and metrics."""

from typing import Any

from django.db.models import Sum
from django.http import HttpResponse
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from connectors.protocols.memmachine import episodes, projects
from connectors.protocols.memmachine.api.base import InProject, Named, View, project_for, project_ids
from connectors.protocols.memmachine.models import Project
from memoryui.lib.api.fields import StrictBooleanField, StrictChoiceField, TextField, read_body
from spaces.queries import status
from spaces.services import delete_space
from teams.api_auth import caller_of
from teams.models import Role

_SWITCHES = ("enabled", "long_term_memory_enabled", "short_term_memory_enabled")
_COMPONENTS = ("embedder", "reranker", "vector_graph_store", "vector_store", "segment_store")


class Config(serializers.Serializer):
    backend = StrictChoiceField(["declarative", "event"], required=False, allow_null=True)
    properties_schema = serializers.DictField(
        child=StrictChoiceField(["bool", "int", "float", "str", "datetime"]), required=False
    )

    def get_fields(self) -> dict[str, Any]:
        return super().get_fields() | {
            name: TextField(max_length=200, required=False, allow_blank=True) for name in _COMPONENTS
        }


class NewProject(Named):
    description = TextField(max_length=1000, default="", allow_blank=True)
    config = Config(default=dict)


class Switches(InProject):
    enabled = StrictBooleanField(default=None, allow_null=True)
    long_term_memory_enabled = StrictBooleanField(default=None, allow_null=True)
    short_term_memory_enabled = StrictBooleanField(default=None, allow_null=True)


def _present(project: Project, data: dict[str, Any]) -> dict[str, Any]:
    named = {name: data[name] for name in ("org_id", "project_id")}
    return named | {
        "description": project.space.description or "",
        "config": dict.fromkeys(_COMPONENTS, "") | project.config,
    }


def _episode_count(project: Project | None) -> int:
    return episodes.live_sessions(project.space).aggregate(n=Sum("event_count", default=0))["n"] if project else 0


class Create(View):
    def post(self, request: Request) -> Response:
        data = read_body(request, NewProject)
        return Response(_present(projects.create(caller_of(request), **data), data), status=201)


class Get(View):
    def post(self, request: Request) -> Response:
        data = read_body(request, Named)
        return Response(_present(project_for(request, data, Role.VIEWER), data))


class List(View):
    def post(self, request: Request) -> Response:
        return Response(list(projects.visible_projects(caller_of(request)).values("org_id", "project_id")))


class Delete(View):
    def post(self, request: Request) -> Response:
        delete_space(caller_of(request), project_for(request, read_body(request, Named), Role.ADMIN).space)
        return Response(status=204)


class Count(View):
    def post(self, request: Request) -> Response:
        project = projects.find(caller_of(request), *project_ids(read_body(request, Named)), Role.VIEWER)
        return Response({"count": _episode_count(project)})


class ReadSwitches(View):
    """Returns whether episodic memory and its two parts are on. With `term`, it answers for that part alone."""

    term = ""

    def post(self, request: Request) -> Response:
        project = project_for(request, read_body(request, InProject), Role.VIEWER)
        if self.term:
            return Response({"enabled": getattr(project, f"{self.term}_memory_enabled")})
        return Response({name: getattr(project, name) for name in _SWITCHES})


class SetSwitches(View):
    """Turns episodic memory and its two parts on or off. With `term`, it sets that part alone."""

    term = ""

    def post(self, request: Request) -> Response:
        data = read_body(request, Switches)
        wanted = {f"{self.term}_memory_enabled": data["enabled"]} if self.term else data
        switches = {name: wanted[name] for name in _SWITCHES if wanted.get(name) is not None}
        projects.set_switches(caller_of(request), project_for(request, data, Role.ADMIN), switches)
        return Response(status=204)


class Health(View):
    authentication_classes: list[Any] = []
    permission_classes: list[Any] = []

    def get(self, request: Request) -> Response:
        # The version is that of the MemMachine API which we implement.
        return Response({"status": "healthy", "service": "memmachine", "version": "0.4.0"})


class Metrics(View):
    """Prometheus metrics of the projects that the key can see. The server's own metrics are for its operator."""

    def get(self, request: Request) -> HttpResponse:
        found = list(projects.visible_projects(caller_of(request)).select_related("space"))
        gauges = {
            "projects": len(found),
            "episodes": sum(map(_episode_count, found)),
            "pending_embeddings": sum(status(each.space)["pendingEmbeddings"] for each in found),
        }
        lines = (f"# TYPE memmachine_{name} gauge\nmemmachine_{name} {value}\n" for name, value in gauges.items())
        return HttpResponse("".join(lines), content_type="text/plain; version=0.0.4; charset=utf-8")
