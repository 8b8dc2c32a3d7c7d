"""The MemMachine project that an archive's manifest keeps for its space."""

from typing import Any

from connectors.protocols.memmachine.models import Project
from spaces.models import Space

SWITCHES = ("enabled", "long_term_memory_enabled", "short_term_memory_enabled")


def project_of(space: Space) -> dict[str, Any] | None:
    """For the manifest."""
    found = Project.objects.filter(space=space).values("org_id", "project_id", "config", *SWITCHES).first()
    return None if found is None else dict(found)
