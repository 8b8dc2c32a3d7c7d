"""Loads an archive's events, with their revisions."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from connectors.exports.archive.layout import row_of
from connectors.imports.archive import dynamiq
from connectors.imports.archive.rows import Line, Origin, checked_object
from memories.models import Skipped
from memories.services import runs
from memoryui.lib import exact_json
from memoryui.lib.database import batch_write
from memoryui.lib.errors import Invalid
from recall.services import indexing
from sessions.messages import parser
from sessions.models import Event, Revision, Session
from sessions.services.events import count_event
from sessions.tombstones import TombstoneFilter

_BATCH = 500
_BATCH_BYTES = 1 << 24


@dataclass
class Loaded:
    """The numbers of the events that were added, and of those among them that a redaction here changed."""

    sequences: list[int] = field(default_factory=list)
    redacted: set[int] = field(default_factory=set)


def _batches(lines: Iterator[Line]) -> Iterator[list[tuple[Line, list[Line]]]]:
    """Events with their revisions, few enough to hold in memory."""
    batch: list[tuple[Line, list[Line]]] = []
    size = 0
    for data in lines:
        if data["is"] == "event" and (len(batch) == _BATCH or size > _BATCH_BYTES):
            yield batch
            batch = []
            size = 0
        if data["is"] == "event":
            batch.append((data, []))
        elif data["is"] == "revision" and batch:
            batch[-1][1].append(data)
        else:
            raise Invalid(f"A {data['is']} does not belong here.")
        size += data["size"]
    if batch:
        yield batch


def _content(origin: Origin, guard: TombstoneFilter, data: Line) -> Any:
    row = row_of(data)
    row.body = guard.censored(data.get("body"))
    row.body_json = checked_object(row.body, "The event's body", "MAX_EVENT_BYTES")
    row.author_id = origin.author(row.author_id)
    return row


def load_events(
    origin: Origin, guard: TombstoneFilter, session: Session, lines: Iterator[Line], start: int, end: int
) -> Loaded:
    """Add the events numbered from `start` on. `end` is the archive's count. The caller saves the session."""
    loaded = Loaded()
    for batch in _batches(lines):
        wanted: list[tuple[Event, Line]] = []
        revisions: list[tuple[Event, Revision]] = []
        for data, history in batch:
            event: Event = _content(origin, guard, data)
            parser.derive(event, event.body)
            if (
                event.sequence >= end
                or [each.get("version") for each in history] != [*range(1, len(history) + 1)]
                or len(history) != (event.version if event.version > 1 else 0)
            ):
                raise Invalid(f"Event {event.sequence} does not agree with its session or its revisions.")
            speakers = [event.speaker, event.emitter_id or ""] if event.role == "user" else []
            if guard.erased_among(speakers, event.written_at):
                origin.erased.add(event.id)
            elif event.sequence >= start:
                event.session = session
                wanted.append((event, data))
                revisions += [(event, _content(origin, guard, each)) for each in history]
                loaded.sequences.append(event.sequence)
                if guard.is_needed and not exact_json.same(event.body, data["body"]):
                    loaded.redacted.add(event.sequence)
        _store(origin, guard, session, [event for event, _ in wanted], revisions)
        _store_extraction_state(session, wanted)
        dynamiq.load_reposts(guard, session, wanted)
    return loaded


def _store(
    origin: Origin,
    guard: TombstoneFilter,
    session: Session,
    events: list[Event],
    revisions: list[tuple[Event, Revision]],
) -> None:
    taken = set(Event.objects.filter(id__in=[each.id for each in events]).values_list("id", flat=True))
    for event in events:
        if event.id in taken:
            event.id = origin.other_id(event.id)
        session.byte_count += event.size
        count_event(session, event, +1)
    for event, revision in revisions:
        revision.event = event
        revision.session = session
        revision.reason = guard.censored(revision.reason)
        session.byte_count += len(revision.body_json.encode())
    Event.objects.bulk_create(events)
    Revision.objects.bulk_create(revision for _, revision in revisions)
    batch_write.insert(indexing.passages_of(session, events))


def _store_extraction_state(session: Session, events: list[tuple[Event, Line]]) -> None:
    """Note which events extraction must read again, and which it must pass over."""
    if unread := [event for event, data in events if data.get("reread")]:
        runs.reread(session, unread)
    skipped = [(event, data["skipped"]) for event, data in events if data.get("skipped")]
    if any(type(version) is not int or not 1 <= version <= event.version for event, version in skipped):
        raise Invalid("An event's skipped version is not valid.")
    Skipped.objects.bulk_create(Skipped(event=event, version=version) for event, version in skipped)
