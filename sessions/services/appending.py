"""The one path by which events are added, whatever protocol or file they came by."""

from copy import copy
from dataclasses import dataclass, field
from datetime import datetime, timedelta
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
_CHANGED = (*COUNTERS, "unchecked", "due_at", "expires_at")
_COLUMNS = [field.attname for field in Event._meta.concrete_fields]
_DEFAULTS = [field.get_default() for field in Event._meta.concrete_fields]
_ESCAPED = ("type", "emitter_type", "emitter_id", "outside_id")


@dataclass(frozen=True)
class NewEvent:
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
    """Add all of `items` in order, or none. With `past`, their own times count as the session's activity.

    `locked` says that the caller holds the session's lock, in a transaction that any refusal ends.
    """
    events = []
    author_id = caller.user.id if caller.user else None
    for index, item in enumerate(items):  # Before any lock, so that a large body holds up no other writer.
        with error_location("events", index):
            event = Event(*_DEFAULTS)  # type: ignore[misc]  # Several times faster than by keyword.
            event.id = item.id
            event.type = item.type
            event.outside_id = item.outside_id
            event.aside = item.aside
            event.author_id = author_id
            event.route = caller.route
            set_emitter(session, event, item.emitter)
            set_body(event, item.body)
            events.append(event)
    claim = None if idempotency_key is None else _idempotency_record(session, idempotency_key, items, events)
    # A session that has just been read needs no lock: the statement does nothing if another writer got in between.
    if (locked or session.protocol == MEMORY_API) and (version := session.__dict__.pop("row_version", None)):
        if claim and (earlier := _replayed_events(claim, len(events))):
            return earlier
        guess = copy(session)
        if batch_write.update_and_insert(guess, _CHANGED, version, _rows(guess, items, events, claim, past)):
            return _after_append(guess, events)
    with transaction.atomic():
        session = locking.lock(session)
        if claim and (earlier := _replayed_events(claim, len(events))):
            return earlier
        batch_write.update_and_insert(session, _CHANGED, None, _rows(session, items, events, claim, past))
        return _after_append(session, events)


def _after_append(session: Session, events: list[Event]) -> list[Event]:
    if session.protocol != MEMORY_API:
        hooks.events_written(session, events)
    transaction.on_commit(partial(metrics.count_events, len(events)))
    return events


def _rows(
    session: Session, items: list[NewEvent], events: list[Event], claim: Append | None, past: bool
) -> list[InsertBatch]:
    """Numbers the events, and brings the session's counters up to date."""
    now = timezone.now()
    session.type_counts = dict(session.type_counts)
    if claim:
        claim.first_sequence = session.next_sequence
    for event, item in zip(events, items, strict=True):
        event.session_id = session.id
        event._state.fields_cache["session"] = session
        event.sequence = max(session.next_sequence, item.sequence or 0)
        event.written_at = now
        event.occurred_at = item.occurred_at or now
        event._state.adding = False
        event._state.db = session._state.db
        session.next_sequence = event.sequence + 1
        session.token_count += event.tokens
        session.byte_count += event.size
        count_event(session, event, +1)
    latest = min(now, max(event.occurred_at for event in events)) if past else now
    session.active_at = max(session.active_at, latest) if past else now
    session.is_index = False
    session.unchecked = True
    schedule.reschedule(session)
    own = [InsertBatch(Event, [_columns(event) for event in events]), *([InsertBatch.of(claim)] if claim else ())]
    return own + hooks.rows_for_new_events(session, events)


def _columns(event: Event) -> dict[str, Any]:
    values = vars(event)
    return {name: values[name] for name in _COLUMNS} | {name: escape(values[name]) for name in _ESCAPED if values[name]}


def _idempotency_record(session: Session, key: str, items: list[NewEvent], events: list[Event]) -> Append:
    request = [
        (e.type, e.emitter_type, e.emitter_id, e.body_json, str(i.occurred_at))
        for e, i in zip(events, items, strict=True)
    ]
    key_hash, request_hash = (UUID(keyed_hash("idempotency", text)[:32]) for text in (key, exact_json.dumps(request)))
    return Append(session=session, key_hash=key_hash, request_hash=request_hash)


@PreparedQuery
def _claims(session_id: UUID, key_hash: UUID) -> QuerySet[Append]:
    return Append.objects.filter(session=session_id, key_hash=key_hash)


def _replayed_events(claim: Append, count: int) -> list[Event]:
    """The events that this key made, as they are now."""
    if (earlier := _claims.first(claim.session_id, claim.key_hash)) is None:
        return []
    if earlier.request_hash != claim.request_hash:
        raise Invalid("This Idempotency-Key was used in this session for a different request.")
    return list(claim.session.events.filter(sequence__gte=earlier.first_sequence).order_by("sequence")[:count])


def forget_idempotency_keys() -> None:
    Append.objects.filter(created_at__lt=timezone.now() - IDEMPOTENCY_PERIOD).delete()
