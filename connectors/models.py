from typing import Any
from uuid import uuid4

from django.db import models
from django.utils import timezone

from memoryui.lib.fields import ExactJsonField
from spaces.models import Space
from teams.models import Membership


class Import(models.Model):
    """An uploaded file on its way into a space."""

    id = models.UUIDField(primary_key=True, default=uuid4)
    space = models.ForeignKey(Space, models.CASCADE, related_name="imports")
    uploader = models.ForeignKey(Membership, models.SET_NULL, null=True, related_name="+")
    file_name = models.CharField(max_length=255)
    size = models.BigIntegerField()
    participant = models.TextField(null=True)
    encoding = models.CharField(max_length=40, null=True)
    created_at = models.DateTimeField(default=timezone.now)

    attempts = models.PositiveSmallIntegerField(default=0)
    bytes_read = models.BigIntegerField(default=0)
    report: "models.Field[Any, Any]" = ExactJsonField(default=dict)  # The fields of `importer.Report`.
    failure = models.TextField(null=True)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        indexes = [models.Index(fields=["created_at"], condition=models.Q(finished_at=None), name="imports_to_run")]


class UploadChunk(models.Model):
    """In the database, so that the worker needs no disk in common with the web server. Gone when the import ends."""

    upload = models.ForeignKey(Import, models.CASCADE, related_name="chunks")
    data = models.BinaryField()
