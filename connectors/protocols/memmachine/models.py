"""The model that gives a space its MemMachine project name and settings."""

from typing import Any

from django.db import models

from memoryui.lib.fields import ExactJsonField
from spaces.models import Space
from teams.models import Team

PROTOCOL = "memmachine"
SEMANTIC_ONLY = "message:semantic"  # The type of an event that is extracted and listed, but not found as an episode.


class Project(models.Model):
    """A space's MemMachine name and switches. Any space can also be addressed by its id as the `project_id`."""

    space = models.OneToOneField(Space, models.CASCADE, primary_key=True, related_name="+")
    team = models.ForeignKey(Team, models.CASCADE, related_name="+", db_index=False)
    org_id = models.TextField(null=True)
    project_id = models.TextField(null=True)
    config: "models.Field[Any, Any]" = ExactJsonField(default=dict)  # Given back as it came. It has no effect.
    enabled = models.BooleanField(default=True)
    long_term_memory_enabled = models.BooleanField(default=True)
    short_term_memory_enabled = models.BooleanField(default=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["team", "org_id", "project_id"], name="project_name_per_team")]
