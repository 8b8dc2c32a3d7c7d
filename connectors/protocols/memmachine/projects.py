"""Finds, creates and configures MemMachine's projects, which are our spaces."""

from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet

from connectors.protocols.memmachine.models import Project
from memoryui.lib import exact_json
from memoryui.lib.database.locks import lock_for_transaction
from memoryui.lib.errors import Conflict, NotFound
from spaces import services
from spaces.models import Space
from spaces.queries import get_space, visible_spaces
from teams.access import Caller
from teams.models import Role
from teams.services import audit

MISSING = "There is no such project."


def _named(caller: Caller, org_id: str, project_id: str) -> QuerySet[Project]:
    return Project.objects.filter(team=caller.team_id, org_id=org_id, project_id=project_id)


def _space_id(project_id: str) -> UUID | None:
    try:
        return UUID(project_id) if len(project_id) == 36 else None
    except ValueError:
        return None


def find(caller: Caller, org_id: str, project_id: str, need: Role) -> Project | None:
    """Return the project with this name, or for the space whose id is `project_id`.

    Returns None if there is none, or if the caller may not see it. The project is unsaved if its space has none yet.
    """
    project = _named(caller, org_id, project_id).filter(space__deleted_at=None).first()
    if (space_id := project.space_id if project else _space_id(project_id)) is None:
        return None
    try:
        space = get_space(caller, space_id, need)
    except NotFound:
        return None
    project = project or Project.objects.filter(space=space).first() or Project(team_id=caller.team_id)
    project.space = space
    return project


def get(caller: Caller, org_id: str, project_id: str, need: Role) -> Project:
    """Return what `find` does, or raise NotFound."""
    if (project := find(caller, org_id, project_id, need)) is None:
        raise NotFound(MISSING)
    return project


def visible_projects(caller: Caller) -> QuerySet[Project]:
    """Return the named projects that the caller can see."""
    named = Project.objects.filter(space__in=visible_spaces(caller).values("id")).exclude(org_id=None)
    return named.order_by("org_id", "project_id")


@transaction.atomic
def create(
    caller: Caller, org_id: str, project_id: str, description: str = "", config: dict[str, Any] | None = None
) -> Project:
    """Create a project and its space, or return the one that exists. Raises Conflict if its config differs."""
    lock_for_transaction(f"spaces of {caller.team_id}")
    wanted = None if config is None else {name: value for name, value in config.items() if value}
    exact_json.dumps_within(wanted, what="The config", setting="MAX_METADATA_BYTES")
    if project := find(caller, org_id, project_id, Role.EDITOR):
        if wanted is not None and not exact_json.same(wanted, project.config):
            raise Conflict("The project exists with another config.")
        return project
    _named(caller, org_id, project_id).exclude(space__deleted_at=None).delete()
    # An agent that was given a space's id must not quietly write to a new space instead.
    if _named(caller, org_id, project_id).exists() or Space.objects.filter(id__in=[_space_id(project_id)]).exists():
        raise NotFound(MISSING)
    caller.require(Role.EDITOR)
    name = f"{org_id}/{project_id}"[: services.MAX_NAME_LENGTH]
    is_taken = Space.objects.filter(team=caller.team_id, name=name, deleted_at=None).exists()
    space = services.create_space(caller, name=None if is_taken else name, description=description or None)
    names = {"org_id": org_id, "project_id": project_id}
    return Project.objects.create(space=space, team_id=caller.team_id, config=wanted or {}, **names)


@transaction.atomic
def give_name(space: Space, org_id: str, project_id: str) -> bool:
    """Make a space the project of that name. Returns False if another space has the name, or this one has another."""
    lock_for_transaction(f"spaces of {space.team_id}")
    names = {"org_id": org_id, "project_id": project_id}
    holders = Project.objects.filter(team=space.team_id, **names)
    holders.exclude(space__deleted_at=None).delete()
    if holder := holders.first():
        return holder.space_id == space.id
    if Project.objects.filter(space=space).exclude(org_id=None).exists():
        return False
    Project.objects.update_or_create(space=space, team_id=space.team_id, defaults=names)
    return True


@transaction.atomic
def set_switches(caller: Caller, project: Project, switches: dict[str, bool]) -> None:
    """Turn a project's episodic memory, or its short-term or long-term part, on or off."""
    Project.objects.update_or_create(space=project.space, team_id=project.team_id, defaults=switches)
    audit.record(caller, "space.updated", space_id=project.space_id, fields=sorted(switches))
