from uuid import uuid4

from django.db import models
from django.utils import timezone

from sessions.models import Session
from spaces.models import Space

PROTOCOL = "mem0"


class Job(models.Model):
    """What an `event_id` stands for. An add names the events that it wrote, and their extraction is its state."""

    id = models.UUIDField(primary_key=True, default=uuid4)
    space = models.ForeignKey(Space, models.CASCADE, related_name="+")
    kind = models.CharField(max_length=16)
    created_at = models.DateTimeField(default=timezone.now, db_index=True)
    session = models.ForeignKey(Session, models.CASCADE, null=True, related_name="+")
    first_sequence = models.PositiveIntegerField(default=0)
    next_sequence = models.PositiveIntegerField(default=0)
    is_queued = models.BooleanField(default=False)
