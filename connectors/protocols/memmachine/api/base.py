"""The base view of the MemMachine API, and the serializers that name a project."""

from typing import Any

from rest_framework import serializers
from rest_framework.request import Request

from connectors.protocols import base
from connectors.protocols.memmachine import projects
from connectors.protocols.memmachine.models import Project
from memoryui.lib.api.fields import TextField
from teams.api_auth import caller_of
from teams.models import Role


class View(base.ProtocolView):
    """Base view that reports errors as MemMachine does."""

    def error_reply(self, status: int, message: str) -> tuple[int, dict[str, Any]]:
        return status, {
            "detail": {"code": status, "message": message, "internal_error": "", "exception": "", "trace": ""}
        }


class NotServed(base.NotServed, View):
    protocol = "MemMachine"


class Name(TextField):
    """An organisation's or a project's id."""

    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=200, **options)

    def to_internal_value(self, data: Any) -> str:
        text = super().to_internal_value(data)
        if not all(each.isalnum() or each in "_-:" for each in text):
            raise serializers.ValidationError("An id has letters, digits, _, - and : only.")
        return text


class Named(serializers.Serializer):
    """A request that must name its project."""

    org_id = Name()
    project_id = Name()


class InProject(serializers.Serializer):
    """A request that goes to the project "universal" unless it names another."""

    org_id = Name(default="universal")
    project_id = Name(default="universal")


def project_ids(data: dict[str, Any]) -> tuple[str, str]:
    """Return a request's `org_id` and `project_id`."""
    return data["org_id"], data["project_id"]


def project_for(request: Request, data: dict[str, Any], need: Role) -> Project:
    """Return the project that a request names, or raise NotFound."""
    return projects.get(caller_of(request), *project_ids(data), need)
