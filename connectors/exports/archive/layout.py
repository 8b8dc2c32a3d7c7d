"""Defines the file format of a space's archive, a zip of JSON lines, and converts rows to and from it.

This is a stored format, so a change here needs a new VERSION.

Each line is an object whose `is` says what it holds. A session is followed by its events, an event by its revisions,
a memory by its revisions, sources and contradictions, and a thread by its rows.
Nothing in it depends on when it was written, or on its space's id.

Later versions add only optional parts, so one reader serves all. Version 2 adds:
- in the manifest: `secret_key_hash`, `name`, `deduplication_key` and `memmachine`;
- on a session: `awaits_extraction`, `withdrawn_below` and `dynamiq`;
- on an event: `skipped` (the last version that extraction passes over) and `repost`;
- on a memory: `rivalry`;
- on a source: `said_at` and `heard_at`.

Version 3 adds `awaits_approval` and the status "pending" on a memory, and lines of contradictions. Those take the place
of a shared `topic` or `rivalry`, by which the versions before it tell that memories cannot be true together.

Version 4 adds the file of flags, each followed by its replies. A space without flags has no such file.
It also adds `gateway` on an event that passed through the gateway.
"""

from base64 import b64decode, b64encode
from collections.abc import Callable
from datetime import date, datetime
from functools import cache, partial
from typing import Any
from uuid import UUID

from django.db import models

from connectors.protocols.langgraph.models import Blob, Checkpoint, Item, Record, Thread, Write
from memories.models import Contradiction, Forgetting, Memory, MemoryRevision, Source
from memoryui.lib import exact_json, times
from memoryui.lib.crypto import keyed_hash
from memoryui.lib.errors import Invalid
from memoryui.lib.fields import ExactJsonField
from sessions.models import Event, Revision, Session, Tombstone
from workbench.models import Flag, FlagComment

VERSION = 4
FLAGS = "flags.jsonl"
THREADS = "threads.jsonl"
ITEMS = "items.jsonl"
MANIFEST = "memoryui-archive.json"
SESSIONS = "sessions.jsonl"
MEMORIES = "memories.jsonl"
TOMBSTONES = "tombstones.jsonl"

# By the API's names, so that they are checked as any change of settings is.
SETTINGS = (
    "description",
    "restricted",
    "llmModelName",
    "llmBaseUrl",
    "llmExchange",
    "monthlyTokenBudget",
    "gateway",
    "customInstructions",
    "defaultLifecycleStrategies",
    "purgeAfterDays",
    "longTermMemory",
    "autoExtract",
    "approveMemories",
    "shortTermMemory",
    "windowSize",
    "embedder",
    "embedderModel",
    "embedderBaseUrl",
    "embedderQueryPrefix",
    "embedderDocumentPrefix",
    "embedderDimensions",
    "contextStrategy",
    "contextLimit",
    "contextSaveMode",
    "recallLogDays",
)
# Settings that are written only where they differ from these defaults.
_OPTIONAL_SETTINGS = {
    "llmExchange": "json",
    "monthlyTokenBudget": None,
    "gateway": False,
    "autoExtract": False,
    "approveMemories": False,
    "embedderQueryPrefix": "",
    "embedderDocumentPrefix": "",
    "embedderDimensions": None,
}
_CONTENT = (
    "version",
    "deleted",
    "type",
    "emitter_type",
    "emitter_id",
    "occurred_at",
    "utc_offset",
    "written_at",
    "author_id",
    "route",
)
_SCOPE = ("app_id", "run_id", "scope", "expires_on")
# Fields that are written only where they are set.
_OPTIONAL = {
    "event": ("utc_offset",),
    "revision": ("utc_offset",),
    "session": ("withdrawn_below",),
    "memory": _SCOPE,
    "source": ("said_at", "heard_at"),
}
KINDS: dict[str, tuple[type[models.Model], tuple[str, ...]]] = {
    "session": (
        Session,
        (
            "id",
            "created_at",
            "version",
            "participant",
            "guests",
            "protocol",
            "outside_id",
            "deduplication_key",
            "description",
            "described_by",
            "metadata",
            "is_index",
            "off_record",
            "parent_id",
            "forked_from_id",
            "forked_at",
            "next_sequence",
            "token_count",
            "active_at",
            "strategies",
            "executed",
            "deleted_at",
            "purged_at",
            "withdrawn_below",
        ),
    ),
    "event": (Event, ("id", "sequence", "outside_id", "aside", *_CONTENT)),
    "revision": (Revision, (*_CONTENT, "reason", "restored_version")),
    "memory": (
        Memory,
        (
            "id",
            "participant",
            "only_session_id",
            "created_at",
            "updated_at",
            "version",
            "content",
            "topic",
            "said_at",
            "origin",
            "agent_id",
            "metadata",
            "status",
            "superseded_by_id",
            "corrected",
            "pinned",
            "resembles_id",
            "awaits_review",
            *_SCOPE,
        ),
    ),
    "memory_revision": (
        MemoryRevision,
        ("version", "action", "content", "metadata", "written_at", "author_id", "route", "reason"),
    ),
    "source": (
        Source,
        ("session_id", "event_id", "sequence", "version", "accepted_version", "quote", "start", "said_at", "heard_at"),
    ),
    "contradiction": (
        Contradiction,
        ("other_id", "effect_of_one", "effect_of_other", "basis", "is_conflict", "settled_at", "loser_id"),
    ),
    "flag": (
        Flag,
        (
            "id",
            "session_id",
            "event_id",
            "sequence",
            "memory_id",
            "version",
            "created_at",
            "author_id",
            "author_name",
            "comment",
            "proposal",
            "state",
            "assignee_id",
            "resolved_at",
            "resolved_by",
            "accepted_version",
        ),
    ),
    "flag_comment": (FlagComment, ("id", "created_at", "author_name", "comment")),
    "tombstone": (Tombstone, ("kind", "digest", "at", "spans")),
    "forgetting": (Forgetting, ("participant_hash", "at")),
    "thread": (Thread, ("session_id", "name_hash", "next_number", "channel", "head", "path", "corrected")),
    "record": (Record, ("number", "digest", "type", "data", "role", "message_id", "sequence", "shown", "outdated")),
    "checkpoint": (
        Checkpoint,
        (
            "namespace",
            "checkpoint_id",
            "parent_id",
            "document",
            "metadata",
            "run_id",
            "at",
            "origin",
            "next",
            "messages",
            "is_delta",
        ),
    ),
    "blob": (Blob, ("key", "type", "data", "lists")),
    "write": (Write, ("key", "task_id", "index", "task_path", "channel", "type", "data", "lists")),
    "item": (Item, ("memory_id", "prefix", "key", "text_path", "ranked", "ttl_minutes", "expires_at", "copied_hash")),
}
_JSON_TYPES = {models.BooleanField: bool, models.IntegerField: int, models.FloatField: float}
# For the fields that are written as text. A DateTimeField is a DateField too, so it comes first.
_PARSERS: dict[type, Callable[[str], Any]] = {
    models.BinaryField: partial(b64decode, validate=True),
    models.DateTimeField: times.from_wire,
    models.DateField: date.fromisoformat,
    models.UUIDField: UUID,
    models.ForeignKey: UUID,
}


def secret_key_hash() -> str:
    """Return a hash that tells whether two servers have the same secret key, and nothing more about the key."""
    return keyed_hash("archive", "key")


def settings_in(api_fields: dict[str, Any]) -> dict[str, Any]:
    """Return the manifest's settings, given the space as the API presents it."""
    unset = {name for name, default in _OPTIONAL_SETTINGS.items() if api_fields[name] == default}
    return {name: api_fields[name] for name in SETTINGS if name not in unset}


def _to_wire(value: Any) -> Any:
    if isinstance(value, bytes | memoryview):
        return b64encode(value).decode()
    if isinstance(value, datetime):
        return times.to_wire(value)
    return str(value) if isinstance(value, UUID | date) else value


def line(kind: str, row: models.Model, **more: Any) -> bytes:
    """Serialize a model instance as one line of the archive. `more` adds fields."""
    fields = {name: _to_wire(getattr(row, name)) for name in KINDS[kind][1]}
    unset = [name for name in _OPTIONAL.get(kind, ()) if fields[name] is None]
    fields = {name: value for name, value in fields.items() if name not in unset}
    return exact_json.dumps({"is": kind, **fields, **more}).encode() + b"\n"


def _reader_of(field: Any) -> Callable[[Any], Any]:
    """Return a function that converts a JSON value to the type of a model field, or raises ValueError or Invalid."""
    is_json = isinstance(field, ExactJsonField | models.JSONField)
    expected: type = next((kind for base, kind in _JSON_TYPES.items() if isinstance(field, base)), str)
    choices = dict(field.choices or ())
    parse = next((function for base, function in _PARSERS.items() if isinstance(field, base)), None)

    def read(value: Any) -> Any:
        if value is None and field.null:
            return None
        if value is not None and is_json:
            return value
        if type(value) is not expected or (choices and value not in choices):
            raise ValueError
        return parse(str(value)) if parse else value

    return read


@cache
def _readers_of(kind: str) -> dict[str, Callable[[Any], Any]]:
    model, names = KINDS[kind]
    return {name: _reader_of(model._meta.get_field(name)) for name in names}


def row_from_line(data: dict[str, Any]) -> Any:
    """Build an unsaved model instance from a line, checking each field: the line may be damaged or forged."""
    model, _ = KINDS[data["is"]]
    fields = {}
    for name, read in _readers_of(data["is"]).items():
        try:
            fields[name] = read(data.get(name))
        except (ValueError, Invalid):
            raise Invalid(f"The {data['is']}'s {name} is not valid.") from None
    return model(**fields)
