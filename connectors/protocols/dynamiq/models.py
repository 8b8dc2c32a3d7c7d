"""Models that track how a Dynamiq agent clears its session and posts it again on each turn."""

from typing import Any

from django.db import models

from memoryui.lib.fields import ExactJsonField
from sessions.models import Event, Session

PROTOCOL = "dynamiq"


class Rewrite(models.Model):
    """Where a session stands in its agent's cycle of deleting it and posting it again. It holds no text."""

    session = models.OneToOneField(Session, models.CASCADE, primary_key=True, related_name="+")
    limit = models.PositiveIntegerField(null=True)  # How many messages the agent keeps, going by its last read.
    cleared_at = models.DateTimeField(null=True, db_index=True)  # Set from a delete until the first post after it.
    # The fields of `matching.Matcher`.
    hidden = models.JSONField(default=list)
    start = models.PositiveIntegerField(default=0)
    matched = models.JSONField(default=list)
    broken = models.BooleanField(default=False)


class Repost(models.Model):
    """An event that is back in its agent's window, with the metadata that it came back with."""

    event = models.OneToOneField(Event, models.CASCADE, related_name="repost")
    session = models.ForeignKey(Session, models.CASCADE, related_name="+")
    at = models.DateTimeField()
    metadata: "models.Field[Any, Any]" = ExactJsonField()
