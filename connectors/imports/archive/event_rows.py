"""Loads an archive's events, with their revisions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from connectors.exports.archive.layout import row_from_line
from connectors.imports.archive import dynamiq, gateway
from connectors.imports.archive.rows import ArchiveImport, Line, checked_object
from memories.models import Skipped, Unreadable
from memories.services import runs
from memoryui.lib import exact_json
from memoryui.lib.database import batch_write
from memoryui.lib.database.batch_write import InsertBatch
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean
from recall.services import indexing
from sessions.messages import parser
from sessions.models import Event, Revision, Session
from sessions.services.events import count_event
from sessions.tombstones import TombstoneFilter

_BATCH = 500
_BATCH_BYTES = 1 << 24


@dataclass
class LoadedEvents:
    """The numbers of the events that were added, and of those among them that a redaction here changed."""

    sequences: list[int] = field(default_factory=list)
    redacted: set[int] = field(default_factory=set)


@dataclass
class EventBatch:
    """Some of one session's events, checked and unsaved."""

    session: Session
    events: list[tuple[Event, Line]] = field(default_factory=list)
    revisions: list[tuple[Event, Revision]] = field(default_factory=list)
    histories: list[list[Line]] = field(default_factory=list)  # The lines of each event's revisions.


def in_batches(lines: Iterable[Line]) -> Iterator[list[tuple[Line, list[Line]]]]:
    """Group the lines into events with their revisions, in batches small enough to hold in memory."""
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


def _content(archive: ArchiveImport, tombstone_filter: TombstoneFilter, data: Line) -> Any:
    """Build an unsaved event or revision from its line, with this space's redactions applied."""
    row = row_from_line(data)
    row.body = tombstone_filter.censored(data.get("body"))
    row.body_json = checked_object(row.body, "The event's body", "MAX_EVENT_BYTES")
    row.author_id = archive.author(row.author_id)
    return row


def load_events(
    archive: ArchiveImport,
    tombstone_filter: TombstoneFilter,
    session: Session,
    lines: Iterable[Line],
    start: int,
    end: int,
) -> LoadedEvents:
    """Add the events numbered from `start` on. `end` is the archive's count. The caller saves the session."""
    loaded = LoadedEvents()
    for batch in in_batches(lines):
        store(archive, tombstone_filter, [read(archive, tombstone_filter, session, batch, range(start, end), loaded)])
    return loaded


def read(
    archive: ArchiveImport,
    tombstone_filter: TombstoneFilter,
    session: Session,
    lines: list[tuple[Line, list[Line]]],
    wanted: range,
    loaded: LoadedEvents,
) -> EventBatch:
    """Build the events whose numbers are `wanted`, and count them in the session and in `loaded`. Saves nothing."""
    batch = EventBatch(session)
    for data, history in lines:
        event: Event = _content(archive, tombstone_filter, data)
        parser.derive(event, event.body)
        versions = [each.get("version") for each in history]
        expected_count = event.version if event.version > 1 else 0  # An event never edited has no revisions.
        is_whole = len(history) == expected_count and versions == [*range(1, len(history) + 1)]
        if event.sequence >= wanted.stop or not is_whole:
            raise Invalid(f"Event {event.sequence} does not agree with its session or its revisions.")
        speakers = [event.speaker, event.emitter_id or ""] if event.role == "user" else []
        if tombstone_filter.erased_among(speakers, event.written_at):
            archive.erased.add(event.id)
        elif event.sequence >= wanted.start:
            revisions = [_content(archive, tombstone_filter, each) for each in history]
            event.session = session
            session.byte_count += event.size + sum(len(each.body_json.encode()) for each in revisions)
            count_event(session, event, +1)
            batch.events.append((event, data))
            batch.revisions += [(event, revision) for revision in revisions]
            batch.histories.append(history)
            loaded.sequences.append(event.sequence)
            if tombstone_filter.is_needed and not exact_json.same(event.body, data["body"]):
                loaded.redacted.add(event.sequence)
    return batch


def store(archive: ArchiveImport, tombstone_filter: TombstoneFilter, batches: list[EventBatch]) -> None:
    """Insert events with their revisions, their search passages, and what else their lines say of them."""
    events = [event for batch in batches for event, _ in batch.events]
    if not events:
        return
    taken = set(Event.objects.filter(id__in=[each.id for each in events]).values_list("id", flat=True))
    for event in events:
        if event.id in taken:
            event.id = archive.replacement_id(event.id)
    revisions = []
    for batch in batches:
        for event, revision in batch.revisions:
            revision.event = event
            revision.session = batch.session
            revision.reason = tombstone_filter.censored(revision.reason)
            revisions.append(revision)
    passages = [indexing.passages_of(batch.session, [event for event, _ in batch.events]) for batch in batches]
    batch_write.insert(InsertBatch.of(*events), *batch_write.merged(passages))
    Revision.objects.bulk_create(revisions)
    for batch in batches:
        _store_extraction_state(batch.session, batch.events)
        dynamiq.load_reposts(tombstone_filter, batch.session, batch.events)
        gateway.load_links(batch.session, batch.events, batch.histories)


def _store_extraction_state(session: Session, events: list[tuple[Event, Line]]) -> None:
    """Note which events extraction must read again, and which it must pass over."""
    if unread := [event for event, data in events if data.get("reread")]:
        runs.reread(session, unread)
    skipped = [(event, data["skipped"]) for event, data in events if data.get("skipped")]
    if any(type(version) is not int or not 1 <= version <= event.version for event, version in skipped):
        raise Invalid("An event's skipped version is not valid.")
    Skipped.objects.bulk_create(Skipped(event=event, version=version) for event, version in skipped)
    Unreadable.objects.bulk_create(
        Unreadable(event=event, session=session, model=clean(str(data["unreadable_by"]))[:200])
        for event, data in events
        if data.get("unreadable_by")
    )
