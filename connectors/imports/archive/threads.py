"""Loads an archive's LangGraph threads and store items. `exports.archive.layout` describes the lines."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from connectors.exports.archive.layout import row_from_line
from connectors.exports.archive.threads import TABLES
from connectors.imports.archive.rows import ArchiveImport, Line
from connectors.protocols.langgraph import items, keys, ownership
from connectors.protocols.langgraph.models import PROTOCOL, Checkpoint, Item, Record, Stored, Thread
from connectors.protocols.langgraph.record_store import (
    MAX_ITEMS,
    fill_derived_columns,
    serialized_value,
    with_scrubbed_paths,
)
from connectors.protocols.langgraph.services import erasure, in_flight, redaction
from memories.models import Memory
from memoryui.lib.errors import Invalid
from sessions.models import Session
from sessions.services import locking
from sessions.tombstones import TombstoneFilter


def _is_list_of(value: Any, kind: type) -> bool:
    return isinstance(value, list) and all(type(each) is kind for each in value)


def _are_ranges(value: Any) -> bool:
    """Return whether the value is a list of [start, end] ranges of record numbers, within the limits."""
    is_shaped = _is_list_of(value, list) and all(len(each) == 2 and _is_list_of(each, int) for each in value)
    return is_shaped and all(0 <= a < b < 2**31 for a, b in value) and sum(b - a for a, b in value) <= MAX_ITEMS


def _is_valid_row(row: Any) -> bool:
    if isinstance(row, Checkpoint):
        shaped = isinstance(row.document, dict) and isinstance(row.metadata, dict) and _is_list_of(row.next, str)
        return shaped and isinstance(row.document.get("channel_versions"), dict) and _are_ranges(row.messages)
    if isinstance(row, Stored):
        return row.lists is None or (isinstance(row.lists, dict) and all(map(_are_ranges, row.lists.values())))
    return isinstance(row, Record)


def load_thread(archive: ArchiveImport, tombstone_filter: TombstoneFilter, header: Line, lines: Iterator[Line]) -> None:
    """Load one thread with its rows. A thread that is here already may have moved on, and is left alone."""
    thread: Thread = row_from_line(header)
    session_id = archive.find(Session, thread.session_id)
    if session_id is None or Thread.objects.filter(session=session_id).exists():
        return
    session = locking.lock_live_or_trashed(Session(id=session_id, space=archive.space))
    if session.protocol != PROTOCOL or not _are_ranges(thread.path):
        raise Invalid("The thread does not agree with its session.")
    if (
        thread.name_hash != keys.key_of(session.outside_id)
        or Thread.objects.filter(space=archive.space, name_hash=thread.name_hash).exists()
    ):
        thread.name_hash = None
        if header["name_hash"]:
            archive.report.note("Threads whose id is taken here can be read, but no agent resumes them.")
    thread.session = session
    thread.space = archive.space
    thread.save(force_insert=True)
    censor = redaction.censor_by(tombstone_filter)
    while batch := [row_from_line(each) for each in islice(lines, 100)]:
        for row in batch:
            if not _is_valid_row(row):
                raise Invalid("One of the thread's rows is not valid.")
            row.thread = thread
            if isinstance(row, Checkpoint):
                row.metadata = redaction.scrubbed_metadata(row.metadata, tombstone_filter.censored)
            else:
                row.type, row.data = censor(serialized_value(row))
            if isinstance(row, Stored) and row.lists:
                row.lists = with_scrubbed_paths(row.lists, tombstone_filter.censored)
            if isinstance(row, Record) and row.role:
                fill_derived_columns(row)
        for model in TABLES.values():
            model.objects.bulk_create([row for row in batch if isinstance(row, model)])
    erased = Record.objects.filter(thread=thread, sequence__isnull=False).exclude(
        sequence__in=session.events.values("sequence")
    )
    if sequences := [each for each in erased.values_list("sequence", flat=True) if each is not None]:
        erasure.erase_events(session, sequences, "")


def _was_erased(archive: ArchiveImport, item: Item, memory: Memory) -> bool:
    """Return whether an item's address names someone erased since, although its memory has another participant."""
    if Item.objects.filter(memory=memory).exists():
        return False
    is_unclaimed = memory.participant.startswith(f"{ownership.UNCLAIMED}/")
    labels = ownership.labels_of(item.namespace, item.key)
    writer = None if is_unclaimed else memory.participant
    return in_flight.erased_owner(TombstoneFilter(archive.space), labels, writer, memory.created_at) is not None


def load_item(archive: ArchiveImport, data: Line) -> None:
    """Load one store item and attach it to its memory. If its owner was erased here, delete that memory instead."""
    item = row_from_line(data)
    if not (isinstance(item, Item) and _is_list_of(item.text_path, str) and len(item.text_path) <= 100):
        raise Invalid("It is no store item.")
    if memory_id := archive.find(Memory, item.memory_id):
        if _was_erased(archive, item, Memory.objects.get(id=memory_id)):
            Memory.objects.filter(id=memory_id).delete()
            archive.report.memories -= 1
            return
        item.space = archive.space
        item.memory_id = memory_id
        item.address_hash = items.address_of(item.namespace, item.key)
        Item.objects.bulk_create([item], ignore_conflicts=True)
