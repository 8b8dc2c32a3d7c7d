"""Threads and store addresses in a space's archive. Each thread is followed by its rows; see `archive.layout`."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from connectors.exports.archive.layout import row_of
from connectors.exports.archive.threads import TABLES
from connectors.imports.archive.rows import Line, Origin
from connectors.protocols.langgraph import items, keys, ownership
from connectors.protocols.langgraph.models import PROTOCOL, Checkpoint, Item, Record, Stored, Thread
from connectors.protocols.langgraph.record_store import MAX_ITEMS, describe, piece_of, with_scrubbed_paths
from connectors.protocols.langgraph.services import erasure, in_flight, redaction
from memories.models import Memory
from memoryui.lib.errors import Invalid
from sessions.models import Session
from sessions.services import locking
from sessions.tombstones import TombstoneFilter


def _is_list_of(value: Any, kind: type) -> bool:
    return isinstance(value, list) and all(type(each) is kind for each in value)


def _are_ranges(value: Any) -> bool:
    is_shaped = _is_list_of(value, list) and all(len(each) == 2 and _is_list_of(each, int) for each in value)
    return is_shaped and all(0 <= a < b < 2**31 for a, b in value) and sum(b - a for a, b in value) <= MAX_ITEMS


def _is_sound(row: Any) -> bool:
    if isinstance(row, Checkpoint):
        shaped = isinstance(row.document, dict) and isinstance(row.metadata, dict) and _is_list_of(row.next, str)
        return shaped and isinstance(row.document.get("channel_versions"), dict) and _are_ranges(row.messages)
    if isinstance(row, Stored):
        return row.lists is None or (isinstance(row.lists, dict) and all(map(_are_ranges, row.lists.values())))
    return isinstance(row, Record)


def load_thread(origin: Origin, guard: TombstoneFilter, head: Line, lines: Iterator[Line]) -> None:
    """A thread that is here already has gone its own way, and is left alone."""
    thread: Thread = row_of(head)
    session_id = origin.find(Session, thread.session_id)
    if session_id is None or Thread.objects.filter(session=session_id).exists():
        return
    session = locking.lock_live_or_trashed(Session(id=session_id, space=origin.space))
    if session.protocol != PROTOCOL or not _are_ranges(thread.path):
        raise Invalid("The thread does not agree with its session.")
    if (
        thread.name_hash != keys.key_of(session.outside_id)
        or Thread.objects.filter(space=origin.space, name_hash=thread.name_hash).exists()
    ):
        thread.name_hash = None
        if head["name_hash"]:
            origin.report.note("Threads whose id is taken here can be read, but no agent resumes them.")
    thread.session = session
    thread.space = origin.space
    thread.save(force_insert=True)
    censor = redaction.censor_by(guard)
    while batch := [row_of(each) for each in islice(lines, 100)]:
        for row in batch:
            if not _is_sound(row):
                raise Invalid("One of the thread's rows is not valid.")
            row.thread = thread
            if isinstance(row, Checkpoint):
                row.metadata = redaction.scrubbed_metadata(row.metadata, guard.censored)
            else:
                row.type, row.data = censor(piece_of(row))
            if isinstance(row, Stored) and row.lists:
                row.lists = with_scrubbed_paths(row.lists, guard.censored)
            if isinstance(row, Record) and row.role:
                describe(row)
        for model in TABLES.values():
            model.objects.bulk_create([row for row in batch if isinstance(row, model)])
    erased = Record.objects.filter(thread=thread, sequence__isnull=False).exclude(
        sequence__in=session.events.values("sequence")
    )
    if sequences := [each for each in erased.values_list("sequence", flat=True) if each is not None]:
        erasure.forget_events(session, sequences, "")


def _was_erased(origin: Origin, item: Item, memory: Memory) -> bool:
    """Return whether an item that is under another name was in the place of someone erased since. Its address tells."""
    if Item.objects.filter(memory=memory).exists():
        return False
    is_unclaimed = memory.participant.startswith(f"{ownership.UNCLAIMED}/")
    labels = ownership.labels_of(item.namespace, item.key)
    writer = None if is_unclaimed else memory.participant
    return in_flight.erased_owner(TombstoneFilter(origin.space), labels, writer, memory.created_at) is not None


def load_item(origin: Origin, data: Line) -> None:
    item = row_of(data)
    if not (isinstance(item, Item) and _is_list_of(item.text_path, str) and len(item.text_path) <= 100):
        raise Invalid("It is no store item.")
    if memory_id := origin.find(Memory, item.memory_id):
        if _was_erased(origin, item, Memory.objects.get(id=memory_id)):
            Memory.objects.filter(id=memory_id).delete()
            origin.report.memories -= 1
            return
        item.space = origin.space
        item.memory_id = memory_id
        item.address_hash = items.address_of(item.namespace, item.key)
        Item.objects.bulk_create([item], ignore_conflicts=True)
