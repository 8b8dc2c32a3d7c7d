"""Models for imports of files, their uploaded bytes, what they added, and connected stores."""

from typing import Any
from uuid import uuid4

from django.db import models
from django.utils import timezone

from memoryui.lib.fields import ExactJsonField
from sessions.models import Session
from spaces.models import Space
from teams.models import Membership


class Import(models.Model):
    """One import of a file: its options and progress, and afterwards the record by which it can be undone."""

    id = models.UUIDField(primary_key=True, default=uuid4)
    space = models.ForeignKey(Space, models.CASCADE, related_name="imports")
    uploader = models.ForeignKey(Membership, models.SET_NULL, null=True, related_name="+")
    file_name = models.CharField(max_length=255)
    size = models.BigIntegerField()
    participant = models.TextField(null=True)
    encoding = models.CharField(max_length=40, null=True)
    options: "models.Field[Any, Any]" = ExactJsonField(default=dict)  # The other fields of `files.options.Options`.
    confirmed = models.BooleanField(default=True)  # Until then it is only previewed.
    created_at = models.DateTimeField(default=timezone.now)

    attempts = models.PositiveSmallIntegerField(default=0)
    bytes_read = models.BigIntegerField(default=0)
    report: "models.Field[Any, Any]" = ExactJsonField(default=dict)  # The fields of `report.Report`.
    failure = models.TextField(null=True)
    finished_at = models.DateTimeField(null=True)

    undone_by = models.ForeignKey(Membership, models.SET_NULL, null=True, related_name="+")
    undo_asked_at = models.DateTimeField(null=True)
    undone_at = models.DateTimeField(null=True)

    class Meta:
        indexes = [models.Index(fields=["created_at"], condition=models.Q(finished_at=None), name="imports_to_run")]


class UploadChunk(models.Model):
    """A part of an uploaded file, deleted when the import ends.

    It is in the database so that the worker needs no disk in common with the web server.
    """

    upload = models.ForeignKey(Import, models.CASCADE, related_name="chunks")
    data = models.BinaryField()


class Imported(models.Model):
    """What an import added to one session: all of it, or these events."""

    upload = models.ForeignKey(Import, models.CASCADE, related_name="additions")
    session = models.ForeignKey(Session, models.CASCADE, related_name="+")
    is_new = models.BooleanField()
    first_sequence = models.PositiveIntegerField()
    last_sequence = models.PositiveIntegerField()


class Store(models.Model):
    """A connection to an outside database in which an agent keeps its messages. It is only ever read."""

    id = models.UUIDField(primary_key=True, default=uuid4)
    space = models.ForeignKey(Space, models.CASCADE, related_name="stores")
    kind = models.CharField(max_length=32)  # A key of `stores.kinds.KINDS`.
    config: "models.Field[Any, Any]" = ExactJsonField(default=dict)
    encrypted_secret = models.TextField(null=True)
    every_minutes = models.PositiveIntegerField(null=True)  # None: only on request.
    created_at = models.DateTimeField(default=timezone.now)

    version = models.PositiveIntegerField(default=1)  # Rises with each change or request, which a run in flight misses.
    due_at = models.DateTimeField(null=True, db_index=True)
    read_up_to = models.FloatField(null=True)  # When the last whole reading began, in epoch seconds.
    finished_at = models.DateTimeField(null=True)
    report: "models.Field[Any, Any]" = ExactJsonField(default=dict)
    failure = models.TextField(null=True)

    @property
    def address(self) -> str:
        """The store's host and table, as pages show them."""
        config = self.config
        where = f"{config['host']}/{config['database']}" if "host" in config else config["url"] or config.get("region")
        within = config.get("table") or config.get("schema") or config.get("collection") or config.get("namespace")
        return f"{where} · {within}" if within else str(where)

    @property
    def is_due(self) -> bool:
        return self.due_at is not None and self.due_at <= timezone.now()
