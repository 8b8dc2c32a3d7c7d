"""The model that records an erasure."""

from uuid import uuid4

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils import timezone

from spaces.models import Space


class Erasure(models.Model):
    """One erasure: the work that is left, and afterwards the receipt.

    It holds counts and our own ids, and names no participant.
    """

    id = models.UUIDField(primary_key=True, default=uuid4)
    space = models.ForeignKey(Space, models.CASCADE, related_name="erasures")
    requested_by = models.CharField(max_length=254)
    requested_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True)
    counts = models.JSONField()  # From `ParticipantData.counts`.
    session_ids = ArrayField(models.UUIDField())
    memory_ids = ArrayField(models.UUIDField())

    class Meta:
        indexes = [models.Index(fields=["requested_at"], condition=models.Q(finished_at=None), name="erasures_to_do")]
