"""Models for the search index (`Passage`), an embedder's outage, and the recall log (`Recall`)."""

from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.db import models
from django.db.models import Q
from django.utils import timezone

from memories.models import Memory
from sessions.models import Event, Session
from spaces.models import Space

NOT_EMBEDDED = 0
NEVER_EMBEDDED = -1


def vector_literal(vector: list[float]) -> str:
    """Return a vector in pgvector's text format, with five decimals."""
    template = ",".join(["%.5f"] * len(vector))  # One formatting call is quicker than one for each number.
    return f"[{template % tuple(vector)}]"


class HalfVectorField(models.Field):
    """pgvector's `halfvec`, of any length. It is written from a list, and only ever read by SQL."""

    def db_type(self, connection: Any) -> str:
        return "halfvec"

    def get_prep_value(self, value: Any) -> Any:
        return vector_literal(value) if isinstance(value, list) else value


class Passage(models.Model):
    """A piece of an event's text, or a memory, as search sees it. It holds hashes and no text.

    It is replaced in the transaction that changes its event or memory, so old words and old vectors go at once.
    """

    space = models.ForeignKey(Space, models.CASCADE, related_name="+", db_index=False, db_constraint=False)
    session = models.ForeignKey(
        Session, models.DO_NOTHING, null=True, related_name="+", db_index=False, db_constraint=False
    )
    event = models.ForeignKey(Event, models.CASCADE, null=True, related_name="+")
    memory = models.ForeignKey(Memory, models.CASCADE, null=True, related_name="+", db_index=False)
    version = models.PositiveIntegerField()
    sequence = models.PositiveIntegerField(null=True)
    start = models.PositiveIntegerField()
    end = models.PositiveIntegerField()
    occurred_at = models.DateTimeField()

    # The hashes of its terms, with repeats. Salted with the space, so an index entry is one space's.
    terms = ArrayField(models.BigIntegerField())
    traits = models.PositiveSmallIntegerField()  # `indexing.Trait`
    embedded_by = models.IntegerField(default=NOT_EMBEDDED)  # An embedder's key.
    embedding: "models.Field[Any, Any]" = HalfVectorField(null=True)  # Also None for a text that its embedder refused.

    class Meta:
        indexes = [
            GinIndex(fields=["terms"], name="passage_terms", gin_pending_list_limit=512),
            # Or a search of memories would read every event that holds its words.
            GinIndex(fields=["terms"], condition=Q(memory__isnull=False), name="memory_terms", fastupdate=False),
            models.Index(fields=["space", "embedded_by", "id"], name="passages_by_embedder"),
            models.Index(fields=["session", "sequence"], name="passages_by_place"),
            models.Index(fields=["space", "occurred_at"], name="passages_by_time"),
            models.Index(fields=["memory"], condition=Q(memory__isnull=False), name="passages_by_memory"),
            models.Index(fields=["space"], condition=Q(memory__isnull=False), name="memory_passages_by_space"),
        ]


class Outage(models.Model):
    """Records that a space's embedder is failing. Search goes on by keyword, and the worker retries at `retry_at`."""

    space = models.OneToOneField(Space, models.CASCADE, primary_key=True, related_name="+")
    message = models.TextField()
    failures = models.PositiveIntegerField()
    retry_at = models.DateTimeField()


class Recall(models.Model):
    """An entry of the recall log: what one search or context call gave an agent.

    It holds ids and versions, and of content only the query.
    """

    space = models.ForeignKey(Space, models.CASCADE, related_name="+", db_index=False)
    session = models.ForeignKey(Session, models.CASCADE, null=True, related_name="+", db_index=False)
    at = models.DateTimeField(default=timezone.now)
    kind = models.CharField(max_length=16)  # search or context
    participant_hash = models.CharField(max_length=64, null=True)  # Of the participant that a search was limited to.
    query = models.TextField()
    position = models.PositiveIntegerField(null=True)  # How many events the session had by then.
    event_ids = ArrayField(models.UUIDField())
    event_versions = ArrayField(models.PositiveIntegerField())
    memory_ids = ArrayField(models.UUIDField())
    memory_versions = ArrayField(models.PositiveIntegerField())
    summary_end = models.PositiveIntegerField(null=True)  # If a summary was given, the event that it stopped before.
    summary_cursor = models.BigIntegerField(null=True)
    tokens = models.PositiveIntegerField(null=True)

    class Meta:
        indexes = [
            models.Index(fields=["space", "-id"], name="recalls_by_space"),
            # These two find the calls that were made for one reply.
            models.Index(fields=["session", "position", "id"], name="recalls_by_position"),
            models.Index(fields=["space", "at"], name="recalls_by_time"),
            GinIndex(fields=["memory_ids"], name="recalls_by_memory"),
        ]
