"""Writes a space's MemMachine project into the archive's manifest."""

from typing import Any

from connectors.protocols.memmachine.models import Project
from spaces.models import Space

SWITCHES = ("enabled", "long_term_memory_enabled", "short_term_memory_enabled")


def project_of(space: Space) -> dict[str, Any] | None:
    """Return the project's name, config and switches, or None if the space is not a project."""
    found = Project.objects.filter(space=space).values("org_id", "project_id", "config", *SWITCHES).first()
    return None if found is None else dict(found)
