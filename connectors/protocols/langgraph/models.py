"""Models for LangGraph's threads, checkpoints, channel values, pending writes and store items."""

from typing import Any

from django.db import models
from django.db.models import Q

from memories.models import Memory
from memoryui.lib.fields import ExactJsonField, ExactTextField
from sessions.models import Session
from spaces.models import Space

PROTOCOL = "langgraph"
MAX_THREAD_ID = 500


class Thread(models.Model):
    """The LangGraph state of a session, whose outside id is the thread id. Every write holds the session's lock."""

    session = models.OneToOneField(Session, models.CASCADE, related_name="+")
    space = models.ForeignKey(Space, models.CASCADE, related_name="+", db_index=False)
    name_hash = models.UUIDField(null=True)  # None once a new thread has taken the id of this trashed one.
    generation = models.PositiveIntegerField(default=1)  # Rises when records change or go, which clients cache.
    next_number = models.PositiveIntegerField(default=0)

    channel: "ExactTextField[str, str]" = ExactTextField(default="")  # The one whose messages are the events.
    head = models.TextField(default="")  # The root checkpoint with the greatest id.
    path: "models.Field[Any, Any]" = ExactJsonField(default=list)  # The records that the transcript shows, as ranges.
    corrected = models.BooleanField(default=False)  # Some record is outdated.

    class Meta:
        constraints = [models.UniqueConstraint(fields=["space", "name_hash"], name="one_thread_per_id")]

    @property
    def token(self) -> str:
        """The version of the records that a client caches. Under one token, a number always means the same bytes."""
        return f"{self.session_id}.{self.generation}"


class _InThread(models.Model):
    thread = models.ForeignKey(Thread, models.CASCADE, related_name="+", db_index=False)

    class Meta:
        abstract = True


class Record(_InThread):
    """One item of a message list, stored once. Lists name records by ranges of numbers, so they stay short."""

    pk = models.CompositePrimaryKey("thread_id", "number")
    number = models.PositiveIntegerField()
    digest = models.UUIDField()  # Of the bytes as they came. It outlasts a redaction, which a resend cannot undo.
    type = models.TextField()
    data = models.BinaryField()

    role = models.TextField()  # Empty for what is no message, or cannot be read.
    preview = models.TextField()
    message_id: "ExactTextField[str | None, str | None]" = ExactTextField(null=True)
    sequence = models.PositiveIntegerField(null=True)  # The event of which it is a version.
    shown = models.BooleanField(default=False)  # It is that event's latest.
    outdated = models.BooleanField(default=False)  # A person has corrected or deleted it.

    class Meta:
        indexes = [models.Index(fields=["digest"], name="records_by_digest")]


class Checkpoint(_InThread):
    """A graph's state after one step. Its channels' values are `Blob` rows."""

    class Origin(models.TextChoices):
        AGENT = ""
        FORK = "fork"
        CORRECTION = "correction"

    pk = models.CompositePrimaryKey("thread_id", "namespace", "checkpoint_id")
    namespace = models.TextField(db_collation="C")
    checkpoint_id = models.TextField(db_collation="C")
    parent_id = models.TextField(null=True, db_collation="C")
    document: "models.Field[Any, Any]" = ExactJsonField()  # Of the values, it holds only those that are null.
    metadata: "models.Field[Any, Any]" = ExactJsonField()
    run_id: "ExactTextField[str | None, str | None]" = ExactTextField(null=True)

    # What the tree is drawn from.
    at = models.DateTimeField()
    origin = models.CharField(max_length=16, choices=Origin, default=Origin.AGENT)
    next: "models.Field[Any, Any]" = ExactJsonField(default=list)
    messages: "models.Field[Any, Any]" = ExactJsonField(default=list)  # As ranges.
    is_delta = models.BooleanField(default=False)  # Its messages are kept as writes, and were reconstructed.

    class Meta:
        indexes = [models.Index(fields=["run_id"], condition=Q(run_id__isnull=False), name="checkpoints_by_run")]


class Stored(_InThread):
    """A value as the agent's serialiser wrote it, with its message lists moved to `lists`. See `record_store`."""

    type = models.TextField()
    data = models.BinaryField()
    lists: "models.Field[Any, Any]" = ExactJsonField(null=True)

    class Meta:
        abstract = True


class Blob(Stored):
    """The value of one channel at one version."""

    pk = models.CompositePrimaryKey("thread_id", "key")
    key = models.UUIDField()  # Of the namespace, the channel and the version.


class Write(Stored):
    """A value that a task wrote to a channel after a checkpoint. LangGraph calls it a pending write."""

    pk = models.CompositePrimaryKey("thread_id", "key", "task_id", "index")
    key = models.UUIDField()  # Of the namespace and the checkpoint's id.
    task_id = models.TextField(db_collation="C")
    index = models.IntegerField()
    task_path = models.TextField(db_collation="C")
    channel: "ExactTextField[str, str]" = ExactTextField()


class Item(models.Model):
    """The address of a memory in an agent's store. The value is the memory itself, so the two cannot disagree."""

    space = models.ForeignKey(Space, models.CASCADE, related_name="+", db_index=False)
    memory = models.OneToOneField(Memory, models.CASCADE, related_name="item")
    prefix: "ExactTextField[str, str]" = ExactTextField(db_collation="C")  # Each label, followed by a full stop.
    key: "ExactTextField[str, str]" = ExactTextField()
    address_hash = models.UUIDField()
    text_path: "models.Field[Any, Any]" = ExactJsonField(default=list)  # Empty: the memory's text is the value's JSON.
    ranked = models.BooleanField(default=True)
    ttl_minutes = models.FloatField(null=True)
    expires_at = models.DateTimeField(null=True)
    copied_hash = models.UUIDField(null=True)  # Of the value that a connected store held when it was last read.

    class Meta:
        constraints = [models.UniqueConstraint(fields=["space", "address_hash"], name="one_item_per_address")]
        indexes = [
            models.Index(fields=["space", "prefix"], name="items_by_prefix"),
            models.Index(fields=["expires_at"], condition=Q(expires_at__isnull=False), name="items_expiring"),
        ]

    @property
    def namespace(self) -> list[str]:
        return self.prefix.split(".")[:-1]
