"""Restores a space's MemMachine project: the name by which clients find it, its config and its switches."""

from typing import Any

from django.db import transaction
from rest_framework import serializers

from connectors.exports.archive.memmachine import SWITCHES
from connectors.imports.report import Report
from connectors.protocols.memmachine import projects
from connectors.protocols.memmachine.api.base import Name, Named
from connectors.protocols.memmachine.api.projects import Config
from connectors.protocols.memmachine.models import PROTOCOL, Project
from memoryui.lib.api.fields import StrictBooleanField
from spaces.models import Space


class ArchivedProject(serializers.Serializer):
    org_id = Name(allow_null=True)
    project_id = Name(allow_null=True)
    config = Config()
    enabled = StrictBooleanField()
    long_term_memory_enabled = StrictBooleanField()
    short_term_memory_enabled = StrictBooleanField()


@transaction.atomic
def load_project(space: Space, archived: Any, report: Report, *, is_new: bool) -> None:
    """Restore the manifest's project. A space that is in use, and is a project already, keeps config and switches."""
    serializer = ArchivedProject(data=archived)
    if not serializer.is_valid():
        report.note("The archive's MemMachine project is not valid, and was not restored.")
        return
    wanted = serializer.validated_data
    if is_new or not Project.objects.filter(space=space).exists():
        fields = {name: wanted[name] for name in ("config", *SWITCHES)}
        Project.objects.update_or_create(space=space, team_id=space.team_id, defaults=fields)
    if wanted["org_id"] and wanted["project_id"]:
        _name_project(space, wanted["org_id"], wanted["project_id"], report)


@transaction.atomic
def guess_project(space: Space, report: Report) -> None:
    """Name the project after a space called "org/project". An archive of version 1 names no project itself."""
    if not space.session_set.filter(protocol=PROTOCOL).exists():
        return
    if Project.objects.filter(space=space).exclude(org_id=None).exists():
        return
    org_id, _, project_id = (space.name or "").partition("/")
    if Named(data={"org_id": org_id, "project_id": project_id}).is_valid():
        _name_project(space, org_id, project_id, report)
    else:
        report.note(
            "This archive is too old to name its MemMachine project. Give clients this space's id as their "
            "project_id, or call the space ORG/PROJECT and import the archive again."
        )


def _name_project(space: Space, org_id: str, project_id: str, report: Report) -> None:
    if not projects.give_name(space, org_id, project_id):
        report.note(
            f"MemMachine clients of {org_id}/{project_id} do not reach this space, because that name is another "
            "space's or this space has another. Give them this space's id as their project_id, or import the "
            "archive into that project's space."
        )
