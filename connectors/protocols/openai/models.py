"""What the gateway keeps beside each event that passed through it. It holds no text, and goes with its event."""

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q

from sessions.models import Event, Session

PROTOCOL = "openai"
INCOMPLETE = "message:incomplete"  # The type of a reply that broke off.


class Kind(models.TextChoices):
    USER = "user"
    ASSISTANT = "assistant"
    RESULT = "result"
    # Apps change or drop these two, so they say nothing about where a history stands.
    REASONING = "reasoning"
    BACKGROUND = "background"  # A system message, or a message with nothing in it.


class Link(models.Model):
    """Ties an event to the message that an app knows, and to the one before it. A session's links form a tree."""

    event = models.OneToOneField(Event, models.CASCADE, primary_key=True, related_name="gateway_link")
    session = models.ForeignKey(Session, models.CASCADE, related_name="+")
    parent = models.PositiveIntegerField(null=True)  # The number of the event that it follows.
    kind = models.CharField(max_length=16, choices=Kind)
    key = models.CharField(max_length=32)  # Of the message as the app has it. See `history.items`.
    differs = models.BooleanField(default=False)  # Even the event's first version is not what the app has.
    is_relayed = models.BooleanField(default=False)  # It is a reply that came through the gateway.
    is_unanswered = models.BooleanField(default=False)  # The call that ended with it failed, so a retry may follow.
    memory_ids = ArrayField(models.UUIDField(), null=True)  # Given with a user's message. None: not chosen yet.
    # Hashes of the ids that the Responses API gave the item, and the response that ends with it.
    item_hash = models.CharField(max_length=32, null=True)
    response_hash = models.CharField(max_length=32, null=True)

    class Meta:
        indexes = [
            models.Index(fields=["key", "event"], name="links_by_key_and_age"),
            models.Index(fields=["item_hash"], condition=Q(item_hash__isnull=False), name="links_by_item"),
            models.Index(fields=["response_hash"], condition=Q(response_hash__isnull=False), name="links_by_response"),
        ]
