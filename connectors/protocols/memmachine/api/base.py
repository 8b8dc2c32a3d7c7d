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
    def error_reply(self, status: int, message: str) -> tuple[int, dict[str, Any]]:
        return status, {
            "detail": {"code": status, "message": message, "internal_error": "", "exception": "", "trace": ""}
        }


class NotServed(base.NotServed, View):
    protocol = "MemMachine"


class Name(TextField):
    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=200, **options)

    def to_internal_value(self, data: Any) -> str:
        text = super().to_internal_value(data)
        if not all(each.isalnum() or each in "_-:" for each in text):
            raise serializers.ValidationError("An id has letters, digits, _, - and : only.")
        return text


class Named(serializers.Serializer):
    org_id = Name()
    project_id = Name()


class InProject(serializers.Serializer):
    org_id = Name(default="universal")
    project_id = Name(default="universal")


def names_in(asked: dict[str, Any]) -> tuple[str, str]:
    return asked["org_id"], asked["project_id"]


def project_for(request: Request, asked: dict[str, Any], need: Role) -> Project:
    return projects.get(caller_of(request), *names_in(asked), need)
