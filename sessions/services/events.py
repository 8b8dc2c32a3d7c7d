"""Changes stored events: edits, deletes and restores as revisions, and redacts or removes them for good.

`appending` adds events.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Func, IntegerField, QuerySet, Sum
from django.utils import timezone

from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid, NotFound, Refused, StaleVersion, error_location
from sessions import hooks, schedule
from sessions.messages import parser
from sessions.models import MAX_COUNTED_TYPES, Aside, Event, Revision, Session
from sessions.queries.events import MISSING, content_of, get_revision, snapshot
from sessions.services import locking
from sessions.services.sessions import title_from_event
from teams.access import Caller
from teams.services import audit

COUNTERS = ["next_sequence", "event_count", "type_counts", "token_count", "byte_count", "active_at", "is_index"]
_TICK = timedelta(microseconds=1)


@dataclass(frozen=True)
class Emitter:
    """Who produced an event: a type such as "user" or "agent", and an optional id."""

    type: str
    id: str | None = None


@dataclass(frozen=True)
class Edit:
    """A change to one event. A field that is None stays as it is.

    `if_version` and `if_written_at` refuse the edit when the event has changed meanwhile.
    """

    sequence: int
    body: dict[str, Any] | None = None
    emitter: Emitter | None = None
    type: str | None = None
    occurred_at: datetime | None = None
    reason: str | None = None
    if_version: int | None = None
    if_written_at: datetime | None = None
    undelete: bool = field(default=False, kw_only=True)


class StaleToken(Invalid):
    """An edit's `if_written_at` is not that of the event's current version."""

    def __init__(self) -> None:
        super().__init__("Patch of incorrect version of event")  # Clients look for this phrase.


@transaction.atomic
def edit_events(caller: Caller, session: Session, edits: list[Edit], *, is_activity: bool = False) -> list[Event]:
    """Apply all of `edits`, or none.

    `is_activity` marks an agent's own write, such as a reply that it streams. That restarts the session's idle rules
    and moves it up the session list, which a person's correction does not.
    """
    session = locking.lock(session)
    found = {event.sequence: event for event in session.events.filter(sequence__in=[edit.sequence for edit in edits])}
    events = []
    for index, edit in enumerate(edits):
        with error_location("events", index):
            event = _require_event(found.get(edit.sequence), edit.if_version, deleted_too=edit.undelete)
            if edit.if_written_at is not None and edit.if_written_at != event.written_at:
                raise StaleToken
            _begin_revision(session, event)
            event.deleted = False
            event.type = edit.type or event.type
            # A client that sends back the time as it read it, in UTC, does not take the offset away.
            if edit.occurred_at and (edit.occurred_at != event.occurred_at or edit.occurred_at.utcoffset()):
                event.set_time(edit.occurred_at)
            if edit.emitter is not None:
                set_emitter(session, event, edit.emitter)
            _replace_body(session, event, event.body if edit.body is None else edit.body)
            _end_revision(caller, session, event, reason=edit.reason)
            events.append(event)
    if is_activity:
        session.active_at = timezone.now()
    _after_change(session, events)
    return events


@transaction.atomic
def delete_event(
    caller: Caller, session: Session, sequence: int, *, reason: str | None = None, if_version: int | None = None
) -> Event:
    """Hide an event from all reads but its history. It keeps its number, and the lifecycle's counts stay."""
    session = locking.lock(session)
    event = _require_event(session.events.filter(sequence=sequence).first(), if_version)
    _begin_revision(session, event)
    event.deleted = True
    _end_revision(caller, session, event, reason=reason)
    _after_change(session, [event])
    return event


@transaction.atomic
def restore_revision(
    caller: Caller,
    session: Session,
    sequence: int,
    version: int,
    *,
    reason: str | None = None,
    if_version: int | None = None,
) -> Event:
    """Write an earlier version's content as the next version. This also brings back a deleted event."""
    session = locking.lock(session)
    event = _require_event(session.events.filter(sequence=sequence).first(), if_version, deleted_too=True)
    earlier = get_revision(event, version)
    _begin_revision(session, event)
    for name in ("type", "emitter_type", "emitter_id", "occurred_at", "utc_offset"):
        setattr(event, name, getattr(earlier, name))
    event.deleted = False
    _replace_body(session, event, earlier.body)
    _end_revision(caller, session, event, reason=reason, restored_version=version)
    _after_change(session, [event])
    return event


def rewrite_for_good(caller: Caller, session: Session, event: Event, rewrite: Callable[[Any], Any]) -> None:
    """Pass every version's body and reason through `rewrite`, in place. The caller holds the session's lock.

    The event then gets a new version, so that whatever was derived from it is stale.
    """
    _begin_revision(session, event)
    for revision in event.revisions.iterator(chunk_size=10):
        body_json = exact_json.dumps(rewrite(revision.body))
        reason = rewrite(revision.reason)
        if (body_json, reason) != (revision.body_json, revision.reason):
            session.byte_count += len(body_json.encode()) - len(revision.body_json.encode())
            Revision.objects.filter(pk=revision.pk).update(body_json=body_json, reason=reason)
    _replace_body(session, event, rewrite(event.body), within_limits=False)
    event.is_rewritten = True
    _end_revision(caller, session, event, reason="Text was redacted from every version.")
    _after_change(session, [event])


def mark_aside(session: Session, sequences: Iterable[int | None], why: Aside | None) -> None:
    """Mark events as no longer held by their agent, or with None as held again.

    No content changes, so no version is written. The caller holds the session's lock.
    """
    if numbers := list(sequences):
        session.events.filter(sequence__in=numbers).update(aside=why)


def remove_for_good(session: Session, to_delete: QuerySet[Event]) -> None:
    """Delete events and their history from a session that stays.

    The caller holds the session's lock, and has removed what was derived from the events.
    """
    for event in to_delete.defer("body_json", "clipped_json", "text"):
        count_event(session, event, -1)
        if session.described_by == event.sequence:
            title_from_event(session, None)
    to_delete.only("pk").delete()
    event_bytes = session.events.aggregate(size=Sum("size", default=0))["size"]
    body_length = Func("body_json", function="octet_length", output_field=IntegerField())
    revision_bytes = Revision.objects.filter(session=session).aggregate(size=Sum(body_length, default=0))["size"]
    session.byte_count = event_bytes + revision_bytes
    session.save(update_fields=COUNTERS)


def _require_event(event: Event | None, if_version: int | None, *, deleted_too: bool = False) -> Event:
    """Return the event, or raise if it is missing, deleted or not at `if_version`."""
    if event is None or (event.deleted and not deleted_too):
        raise NotFound(MISSING)
    if if_version is not None and if_version != event.version:
        raise StaleVersion(f"The event is at version {event.version}, not {if_version}.")
    return event


def set_emitter(session: Session, event: Event, emitter: Emitter) -> None:
    """Set an event's emitter. A user must be one of the session's participants."""
    if emitter.type == "user" and emitter.id not in session.participants:
        raise Refused("A user emitter needs the id of one of the session's participants.", loc=("emitter", "id"))
    event.emitter_type = emitter.type
    event.emitter_id = emitter.id


def set_body(event: Event, body: dict[str, Any], *, within_limits: bool = True) -> None:
    """Set an event's body, and the columns that are derived from it."""
    if within_limits:
        with error_location("body"):
            event.body_json = exact_json.dumps_within(body, what="The event's body", setting="MAX_EVENT_BYTES")
    else:
        event.body_json = exact_json.dumps(body)
    event.body = body
    parser.derive(event, body)


def _replace_body(session: Session, event: Event, body: dict[str, Any], *, within_limits: bool = True) -> None:
    session.token_count -= event.tokens
    set_body(event, body, within_limits=within_limits)
    session.token_count += event.tokens


def count_event(session: Session, event: Event, step: int) -> None:
    """Add `step`, which is 1 or -1, to the session's counts for an event. A deleted event is not counted."""
    if event.deleted:
        return
    session.event_count += step
    # Types are never dropped from the table, so one that is missing from a full table has never been counted.
    if event.type in session.type_counts or len(session.type_counts) < MAX_COUNTED_TYPES:
        session.type_counts[event.type] = session.type_counts.get(event.type, 0) + step


def _begin_revision(session: Session, event: Event) -> None:
    """Prepare an event for a change: keep its first version, and take it out of the session's counts."""
    if event.version == 1:
        snapshot(event).save()
    else:
        session.byte_count -= event.size
    count_event(session, event, -1)


def _end_revision(caller: Caller, session: Session, event: Event, **revision_fields: Any) -> None:
    """Save a changed event as its next version, with a revision and an audit entry, and count it again."""
    event.version += 1
    event.written_at = max(timezone.now(), event.written_at + _TICK)
    event.author = caller.user
    event.route = caller.route
    event.save()
    session.byte_count += 2 * event.size  # The event's own copy, and the revision's.
    count_event(session, event, +1)
    revision = Revision.objects.create(event=event, session=session, **content_of(event), **revision_fields)
    if session.described_by == event.sequence:
        title_from_event(session, event)
    audit.record(
        caller,
        f"event.{revision.action}",
        space_id=session.space_id,
        session_id=session.id,
        sequence=event.sequence,
        version=event.version,
    )


def _after_change(session: Session, events: list[Event]) -> None:
    """Tell the hooks about changed events, and save the session's counters and schedule."""
    session.unchecked = True
    hooks.events_written(session, events)
    schedule.reschedule(session)
    session.save(update_fields=[*COUNTERS, "unchecked", "due_at", "expires_at"])
