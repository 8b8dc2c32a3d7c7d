"""Models for sessions, events and revisions, and for idempotency keys, tombstones and statistics."""

from datetime import UTC, datetime, timedelta
from datetime import timezone as fixed_zone
from functools import cached_property
from typing import Any
from uuid import uuid4

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.utils import timezone

from memoryui.lib import exact_json
from memoryui.lib.crypto import keyed_hash
from memoryui.lib.fields import ExactJsonField, ExactTextField
from memoryui.lib.ids import ordered_uuid
from spaces.models import Space
from teams.models import Route, User

MEMORY_API = "api"
FORK = "fork"
NO_USER = "0" * 24  # The participant of sessions that belong to nobody.
MAX_COUNTED_TYPES = 50
# Types of event that extraction passes over. The first is kept as a memory just as it stands.
VERBATIM = "message:verbatim"
EPISODIC = "message:episodic"
NOT_EXTRACTED = (VERBATIM, EPISODIC)
USUAL = {"role": ("user", "assistant"), "type": ("message",)}
# Raise this and make a migration when a stored body would now be read or indexed differently. The worker then derives
# every stored event again: see `sessions.services.rederiving`.
READER_VERSION = 2
OUTDATED = Q(reader_version__lt=READER_VERSION)
# The revisions that are corrections. A program's edit without a reason is none: streaming clients rewrite all the time.
CORRECTION = Q(version__gt=1) & (
    Q(route=Route.PAGE) | Q(reason__gt="") | Q(deleted=True) | Q(restored_version__isnull=False)
)
_LIVE = Q(deleted_at=None)


def participant_label(participant: str) -> str:
    """Return a participant's id as pages show it."""
    return "system" if participant == NO_USER else participant


def participant_hash(participant: str) -> str:
    """Return the keyed hash that stands for a participant in rows that must not name them."""
    return keyed_hash("participant", participant)


class Session(models.Model):
    """One conversation: an ordered list of events. Every write to a session or its events holds this row's lock."""

    id = models.UUIDField(primary_key=True, default=uuid4)
    space = models.ForeignKey(Space, models.CASCADE)
    created_at = models.DateTimeField(default=timezone.now)
    version = models.PositiveIntegerField(default=1)

    participant: "ExactTextField[str, str]" = ExactTextField()
    guests: "models.Field[Any, Any]" = ExactJsonField(default=list)  # Other people who speak in an imported dialogue.
    protocol = models.CharField(max_length=32, default=MEMORY_API)
    outside_id: "ExactTextField[str | None, str | None]" = ExactTextField(null=True)
    deduplication_key: "ExactTextField[str | None, str | None]" = ExactTextField(null=True)

    description: "ExactTextField[str | None, str | None]" = ExactTextField(null=True)
    described_by = models.IntegerField(null=True)  # The event that the description was taken from, and follows.
    metadata: "models.Field[Any, Any]" = ExactJsonField(null=True)
    is_index = models.BooleanField(default=False)  # A client's eventless pointer to another session.
    off_record = models.BooleanField(default=False)  # Its source says not to remember it, so nothing is extracted.

    parent = models.ForeignKey("self", models.SET_NULL, null=True, related_name="children", db_index=False)
    forked_from = models.ForeignKey("self", models.SET_NULL, null=True, related_name="forks", db_index=False)
    forked_at = models.PositiveIntegerField(null=True)  # The last event that was copied. Copies keep their numbers.

    next_sequence = models.PositiveIntegerField(default=0)  # Also the number of events ever added.
    event_count = models.PositiveIntegerField(default=0)
    type_counts: "models.Field[Any, Any]" = ExactJsonField(default=dict)  # For the first MAX_COUNTED_TYPES types.
    token_count = models.BigIntegerField(default=0)
    byte_count = models.BigIntegerField(default=0)  # Of the bodies of its events and revisions.
    active_at = models.DateTimeField(default=timezone.now)
    unchecked = models.BooleanField(default=False)  # Its events have changed since the worker last looked at them.
    # The reader that its events' columns were derived by. Rows from before there was a version have 0.
    reader_version = models.PositiveSmallIntegerField(default=READER_VERSION, db_default=0)

    strategies: "models.Field[Any, Any]" = ExactJsonField(default=list)
    executed: "models.Field[Any, Any]" = ExactJsonField(default=dict)  # By type. See `actions.mark_executed`.
    due_at = models.DateTimeField(null=True)  # When the worker next has something to do here.
    failed_at = models.DateTimeField(null=True)  # When running its strategies last raised. It is tried again.
    expires_at = models.DateTimeField(null=True)  # When a deleting strategy falls due, if nothing more happens.

    deleted_at = models.DateTimeField(null=True)
    purge_at = models.DateTimeField(null=True)  # None once the last event is gone, or if it is never to be purged.
    purged_at = models.DateTimeField(null=True)  # From then on it cannot be restored.
    # While a fork that a person deleted or an import that was undone is in the trash, the words that it brought in
    # its events below this number count as never said.
    withdrawn_below = models.PositiveIntegerField(null=True)
    erased = models.BooleanField(default=False)  # Its participant was erased. Not even the trash shows it.

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["space", "deduplication_key"],
                condition=_LIVE & Q(deduplication_key__isnull=False),
                name="session_key_per_space",
            ),
            models.UniqueConstraint(
                fields=["space", "protocol", "participant", "outside_id"],
                condition=_LIVE & Q(outside_id__isnull=False),
                name="session_outside_identity",
            ),
        ]
        indexes = [
            models.Index(fields=["space", "-created_at", "id"], condition=_LIVE, name="sessions_by_creation"),
            models.Index(fields=["space", "-active_at", "id"], condition=_LIVE, name="sessions_by_activity"),
            models.Index(fields=["space", "-event_count", "id"], condition=_LIVE, name="sessions_by_length"),
            models.Index(fields=["space", "expires_at", "id"], condition=_LIVE, name="sessions_by_expiry"),
            models.Index(fields=["space", "-deleted_at"], condition=~_LIVE, name="sessions_in_trash"),
            models.Index(fields=["due_at"], condition=Q(due_at__isnull=False), name="sessions_due"),
            models.Index(fields=["purge_at"], condition=Q(purge_at__isnull=False), name="sessions_to_purge"),
            models.Index(fields=["active_at"], condition=Q(unchecked=True), name="sessions_to_check"),
            models.Index(fields=["active_at"], condition=OUTDATED, name="sessions_to_rederive"),
            models.Index(fields=["parent"], condition=Q(parent__isnull=False), name="sessions_by_parent"),
            models.Index(fields=["forked_from"], condition=Q(forked_from__isnull=False), name="sessions_by_origin"),
        ]

    @property
    def is_outdated(self) -> bool:
        """Whether some of its events may still have the columns that an earlier reader derived."""
        return self.reader_version < READER_VERSION

    @property
    def participants(self) -> list[str]:
        return [self.participant, *self.guests]

    @property
    def participant_labels(self) -> list[str]:
        return [participant_label(each) for each in self.participants]

    @property
    def name(self) -> str:
        name = (self.metadata or {}).get("name")
        return name if isinstance(name, str) else ""

    @property
    def title(self) -> str:
        return self.name.strip()[:200] or (self.description or "").strip() or f"Session {str(self.id)[:8]}"


class Rederivation(models.Model):
    """How far the worker has derived a long session's events again. The row goes when it is done."""

    session = models.OneToOneField(Session, models.CASCADE, primary_key=True, related_name="+")
    reader_version = models.PositiveSmallIntegerField()
    next_sequence = models.PositiveIntegerField()


class EventContent(models.Model):
    """The part of an event that an edit replaces and a revision keeps."""

    version = models.PositiveIntegerField(default=1)
    deleted = models.BooleanField(default=False)
    type: "ExactTextField[str, str]" = ExactTextField()
    emitter_type: "ExactTextField[str, str]" = ExactTextField()
    emitter_id: "ExactTextField[str | None, str | None]" = ExactTextField(null=True)
    body_json = models.TextField()
    occurred_at = models.DateTimeField()
    utc_offset = models.SmallIntegerField(null=True)  # In minutes, of the time as it was sent. None for UTC.
    written_at = models.DateTimeField()  # When this version was stored. The API's `createdAt`, and its edit token.
    author = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False, db_constraint=False)
    route = models.CharField(max_length=16, choices=Route)

    class Meta:
        abstract = True

    @cached_property
    def body(self) -> dict[str, Any]:
        return exact_json.loads(self.body_json)

    @property
    def local_time(self) -> datetime:
        """`occurred_at` with the offset that it was sent with, which gives the speaker's own day."""
        minutes = self.utc_offset or 0
        is_valid = abs(minutes) < 24 * 60  # An archive may hold any number.
        return self.occurred_at.astimezone(fixed_zone(timedelta(minutes=minutes)) if is_valid else UTC)

    def set_time(self, instant: datetime) -> None:
        """Set `occurred_at` in UTC, and keep the instant's offset beside it."""
        offset = instant.utcoffset()
        self.occurred_at = instant.astimezone(UTC)
        self.utc_offset = int(offset / timedelta(minutes=1)) if offset else None


class Aside(models.TextChoices):
    """Why an agent that keeps its own list of messages no longer holds an event."""

    TRIMMED = "trimmed", "Outside the agent's window"
    BRANCH = "branch", "On another branch"


class Event(EventContent):
    """One message or other entry of a session, at its current version."""

    id = models.UUIDField(primary_key=True, default=ordered_uuid)
    session = models.ForeignKey(Session, models.CASCADE, related_name="events", db_index=False)
    sequence = models.PositiveIntegerField()
    outside_id: "ExactTextField[str | None, str | None]" = ExactTextField(null=True)
    aside = models.CharField(max_length=16, choices=Aside, null=True)
    is_rewritten = False  # Set on the instance that a redaction saves, for the hooks to see.

    # Derived from the content by `parser.derive`.
    role = models.TextField()
    speaker = models.TextField()
    text = models.TextField()
    own_length = models.PositiveIntegerField(null=True)  # Of `own_text`. None if that is all of `text`.
    # It has calls or unknown blocks, which search reads from the body.
    has_more_than_text = models.BooleanField(default=False, db_default=False)
    call_ids = ArrayField(models.TextField())
    result_ids = ArrayField(models.TextField())
    tokens = models.PositiveIntegerField()
    size = models.PositiveIntegerField()
    clipped_json = models.TextField(null=True)  # A large body cut short, so that a page never has to load it.
    labels = models.JSONField(null=True)  # See `sessions.messages.filter_fields`.

    class Meta:
        constraints = [models.UniqueConstraint(fields=["session", "sequence"], name="event_sequence_per_session")]
        indexes = [
            # Staleness concerns edited events only, and is found without reading the others.
            models.Index(fields=["id"], include=["version"], condition=Q(version__gt=1), name="edited_events"),
            # For a search of a rare kind. An ordinary message is in neither, so its append does not pay for them.
            models.Index(fields=["role"], condition=~Q(role__in=USUAL["role"]), name="events_by_role"),
            models.Index(fields=["type"], condition=~Q(type__in=USUAL["type"]), name="events_by_type"),
        ]

    @property
    def own_text(self) -> str:
        """The start of `text` that its speaker said, without the words of a tool or a system prompt."""
        return self.text[: self.own_length]


class Revision(EventContent):
    """One version of an event, never changed. An event has none until its first edit, which also writes version 1."""

    event = models.ForeignKey(Event, models.CASCADE, related_name="revisions", db_index=False)
    session = models.ForeignKey(Session, models.CASCADE, related_name="+", db_index=False)
    reason: "ExactTextField[str | None, str | None]" = ExactTextField(null=True)
    restored_version = models.PositiveIntegerField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["event", "version"], name="one_revision_per_version")]
        # Ids rise within a session, whose writes take turns, so an open page can ask for those after its last.
        indexes = [
            models.Index(fields=["session", "id"], name="revisions_by_session"),
            models.Index(fields=["session"], condition=CORRECTION, name="corrections_by_session"),
        ]

    @property
    def action(self) -> str:
        """What this version did: "created", "deleted", "restored" or "edited"."""
        if self.version == 1:
            return "created"
        if self.deleted:
            return "deleted"
        return "restored" if self.restored_version else "edited"

    @property
    def author_name(self) -> str:
        return str(self.author or "MemoryUI")


class Append(models.Model):
    """Records which events an Idempotency-Key made. The key and the request are kept as keyed hashes only."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="+", db_index=False)
    key_hash = models.UUIDField()
    request_hash = models.UUIDField()
    first_sequence = models.PositiveIntegerField()
    created_at = models.DateTimeField(default=timezone.now, db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["session", "key_hash"], name="idempotency_key_per_session")]


class Tombstone(models.Model):
    """The keyed hash of something that was erased or redacted, by which an import knows to leave it out."""

    class Kind(models.TextChoices):
        PARTICIPANT = "participant"
        CONVERSATION = "conversation"
        TEXT = "text"

    space = models.ForeignKey(Space, models.CASCADE, related_name="+", db_index=False)
    kind = models.CharField(max_length=16, choices=Kind)
    digest = models.CharField(max_length=64)
    at = models.DateTimeField(default=timezone.now)
    spans = models.JSONField(default=list)  # Of a text: where the redacted stretches stand in it.

    class Meta:
        constraints = [models.UniqueConstraint(fields=["space", "kind", "digest"], name="one_tombstone_per_digest")]

    @classmethod
    def upsert(cls, space: Space, kind: "Tombstone.Kind", spans_by_digest: dict[str, list[Any]]) -> None:
        """Store a tombstone for each digest. One that is there already is dated anew."""
        now = timezone.now()
        tombstones = [
            cls(space=space, kind=kind, digest=digest, spans=spans, at=now) for digest, spans in spans_by_digest.items()
        ]
        Tombstone.objects.bulk_create(
            tombstones,
            batch_size=1000,
            update_conflicts=True,
            unique_fields=["space", "kind", "digest"],
            update_fields=["at", "spans"],
        )


class Figure(models.Model):
    """A cached statistic of a large space. See `sessions.stats_cache`."""

    space = models.ForeignKey(Space, models.CASCADE, related_name="+", db_index=False)
    name = models.TextField()
    value: "models.Field[Any, Any]" = ExactJsonField(null=True)
    counted_at = models.DateTimeField()
    due_at = models.DateTimeField(db_index=True)
    wanted_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["space", "name"], name="one_figure_per_name")]
