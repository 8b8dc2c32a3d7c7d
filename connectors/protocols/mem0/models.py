"""The model of a mem0 job, whose status a client can poll."""

from uuid import uuid4

from django.db import models
from django.utils import timezone

from sessions.models import Session
from spaces.models import Space

PROTOCOL = "mem0"


class Job(models.Model):
    """An add or a delete, which mem0 names by an `event_id`.

    An add's job holds the range of events that it wrote. Its status is that of their extraction.
    """

    id = models.UUIDField(primary_key=True, default=uuid4)
    space = models.ForeignKey(Space, models.CASCADE, related_name="+")
    kind = models.CharField(max_length=16)
    created_at = models.DateTimeField(default=timezone.now, db_index=True)
    session = models.ForeignKey(Session, models.CASCADE, null=True, related_name="+")
    first_sequence = models.PositiveIntegerField(default=0)
    next_sequence = models.PositiveIntegerField(default=0)
    is_queued = models.BooleanField(default=False)
