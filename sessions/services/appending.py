"""Adds events to a session. Every protocol and every import goes through this module."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from memoryui.lib import exact_json, metrics
from memoryui.lib.crypto import keyed_hash
from memoryui.lib.database import batch_write
from memoryui.lib.database.batch_write import InsertBatch
from memoryui.lib.database.instances import new_instance, shallow_copy
from memoryui.lib.database.prepared import PreparedQuery
from memoryui.lib.errors import Invalid, error_location
from memoryui.lib.fields import escape
from memoryui.lib.ids import ordered_uuid
from sessions import hooks, schedule
from sessions.models import MEMORY_API, Append, Event, Session
from sessions.services import locking
from sessions.services.events import COUNTERS, Emitter, count_event, set_body, set_emitter
from teams.access import Caller

IDEMPOTENCY_PERIOD = timedelta(days=7)
_UPDATED_SESSION_FIELDS = (*COUNTERS, "unchecked", "due_at", "expires_at")
_EVENT_DEFAULTS = {field.attname: field.get_default() for field in Event._meta.concrete_fields}
_EXACT_TEXT_COLUMNS = ("type", "emitter_type", "emitter_id", "outside_id")


@dataclass(frozen=True)
class NewEvent:
    """An event that a caller wants to add."""

    body: dict[str, Any]
    emitter: Emitter
    type: str = "message"
    occurred_at: datetime | None = None
    outside_id: str | None = None
    sequence: int | None = None  # To skip ahead, as a fork does where its original has deleted events.
    aside: str | None = None
    id: UUID = field(default_factory=ordered_uuid)


def append_events(
    caller: Caller,
    session: Session,
    items: list[NewEvent],
    *,
    idempotency_key: str | None = None,
    past: bool = False,
    locked: bool = False,
) -> list[Event]:
    """Adds all of `items` in order, or none, and returns their events. `session` itself is left as it was read.

    With `past`, the items' own times count as the session's activity.
    `locked` says that the caller holds the session's lock, in a transaction that any refusal ends.
    """
    # Bodies are read before any lock is taken, so that a large one holds up no other writer.
    events = _build_events(caller, session, items)
    record = None if idempotency_key is None else _idempotency_record(session, idempotency_key, items, events)

    # Usually nobody has written to the session since it was read, and one statement does everything without a lock.
    # Sessions of other protocols do need the lock, for their `events_written` hooks.
    version_as_read = getattr(session, "row_version", None)  # An annotation, as `get_session` adds it.
    if version_as_read and (locked or session.protocol == MEMORY_API):
        saved = _save(shallow_copy(session), items, events, record, past=past, if_version=version_as_read)
        if saved is not None:
            return saved

    with transaction.atomic():
        saved = _save(locking.lock(session), items, events, record, past=past, if_version=None)
    assert saved is not None
    return saved


def build_first_events(
    caller: Caller, session: Session, items: list[NewEvent]
) -> tuple[list[Event], list[InsertBatch]]:
    """Adds past events to a session that is not saved yet, in memory. Returns them, and the rows that store them.

    The caller inserts the rows with the session, and then calls `announce`.
    """
    events = _build_events(caller, session, items)
    _add_to_session(session, items, events, past=True)
    return events, _rows_of(session, events)


def _build_events(caller: Caller, session: Session, items: list[NewEvent]) -> list[Event]:
    """Checks the items, and returns their unsaved events, which have no numbers yet."""
    author_id = caller.user.id if caller.user else None
    shared = _EVENT_DEFAULTS | {"session_id": session.id, "author_id": author_id, "route": caller.route}
    events = []
    for index, item in enumerate(items):
        own = {"id": item.id, "type": item.type, "outside_id": item.outside_id, "aside": item.aside}
        event = new_instance(Event, shared | own, is_stored=True)  # As it will be, before anyone else sees it.
        with error_location("events", index):
            set_emitter(session, event, item.emitter)
            set_body(event, item.body)
        events.append(event)
    return events


def _save(
    session: Session,
    items: list[NewEvent],
    events: list[Event],
    record: Append | None,
    *,
    past: bool,
    if_version: str | None,
) -> list[Event] | None:
    """Writes the events, the session's counters and what the hooks derive from them, in one statement.

    Returns None, having written nothing, if the session's row no longer has the version `if_version`.
    """
    if record:
        replayed = _replayed_events(record, len(events))
        if replayed:
            return replayed
        record.first_sequence = session.next_sequence

    _add_to_session(session, items, events, past=past)
    batches = _rows_of(session, events)
    if record:
        batches.append(InsertBatch.of(record))
    if not batch_write.update_and_insert(session, _UPDATED_SESSION_FIELDS, batches, if_version=if_version):
        return None
    announce(session, events)
    return events


def _rows_of(session: Session, events: list[Event]) -> list[InsertBatch]:
    """Returns the rows of numbered events, and those that the hooks derive from them."""
    own = InsertBatch(Event, [_column_values(event) for event in events])
    return [own, *hooks.rows_for_new_events(session, events)]


def announce(session: Session, events: list[Event]) -> None:
    """Tells the hooks and the metrics of events that have just been inserted."""
    if session.protocol == MEMORY_API:
        hooks.events_added(session, events)
    else:
        hooks.events_written(session, events)
    transaction.on_commit(partial(metrics.count_events, len(events)))


def _add_to_session(session: Session, items: list[NewEvent], events: list[Event], *, past: bool) -> None:
    """Numbers and dates the events, and brings the session's counters and schedule up to date. Saves nothing."""
    now = timezone.now()
    session.type_counts = dict(session.type_counts)  # A copy of a session shares this dict with its original.
    for event, item in zip(events, items, strict=True):
        event.sequence = max(session.next_sequence, item.sequence or 0)
        event.written_at = now
        event.set_time(item.occurred_at or now)
        event._state.fields_cache["session"] = session  # As `event.session = session`, without its checks.
        session.next_sequence = event.sequence + 1
        session.token_count += event.tokens
        session.byte_count += event.size
        count_event(session, event, +1)
    if past:
        latest = min(now, max(event.occurred_at for event in events))
        session.active_at = max(session.active_at, latest)
    else:
        session.active_at = now
    session.is_index = False
    session.unchecked = True
    schedule.reschedule(session)


def _column_values(event: Event) -> dict[str, Any]:
    """Returns an event's row. It is quicker than `InsertBatch.of`, since only a few columns need preparing."""
    attributes = vars(event)
    values = {name: attributes[name] for name in _EVENT_DEFAULTS}
    for name in _EXACT_TEXT_COLUMNS:
        if values[name]:
            values[name] = escape(values[name])
    return values


def _idempotency_record(session: Session, key: str, items: list[NewEvent], events: list[Event]) -> Append:
    """Returns the unsaved record by which a repeat of this request will be recognised."""
    request = [
        (event.type, event.emitter_type, event.emitter_id, event.body_json, _in_utc(item.occurred_at))
        for event, item in zip(events, items, strict=True)
    ]
    return Append(session=session, key_hash=_hash(key), request_hash=_hash(exact_json.dumps(request)))


def _in_utc(instant: datetime | None) -> str:
    return str(instant and instant.astimezone(UTC))


def _hash(text: str) -> UUID:
    return UUID(keyed_hash("idempotency", text)[:32])


@PreparedQuery
def _record_by_key(session_id: UUID, key_hash: UUID) -> QuerySet[Append]:
    return Append.objects.filter(session=session_id, key_hash=key_hash)


def _replayed_events(record: Append, count: int) -> list[Event]:
    """Returns the events that an earlier request with this key added, as they are now. A new key has none."""
    earlier = _record_by_key.first(record.session_id, record.key_hash)
    if earlier is None:
        return []
    if earlier.request_hash != record.request_hash:
        raise Invalid("This Idempotency-Key was used in this session for a different request.")
    return list(record.session.events.filter(sequence__gte=earlier.first_sequence).order_by("sequence")[:count])


def forget_idempotency_keys() -> None:
    """Deletes the records of keys that are older than `IDEMPOTENCY_PERIOD`."""
    Append.objects.filter(created_at__lt=timezone.now() - IDEMPOTENCY_PERIOD).delete()
