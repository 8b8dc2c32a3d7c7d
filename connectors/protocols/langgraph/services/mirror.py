"""Keeps a session's events in step with the messages in the head checkpoint of its LangGraph thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime
from typing import Any

from connectors.protocols.langgraph import keys, messages, reasoning
from connectors.protocols.langgraph.models import Checkpoint, Record
from connectors.protocols.langgraph.record_store import serialized_value
from connectors.protocols.langgraph.services import forking
from connectors.protocols.langgraph.services.threads import LockedThread
from memoryui.lib import exact_json
from sessions.models import Aside
from sessions.services import appending, events, sessions

is_mirroring = ContextVar(
    "mirroring", default=False
)  # Events written meanwhile come from the thread, not from a person.
_APPEND_BATCH = 500


@contextmanager
def _mirroring() -> Iterator[None]:
    token = is_mirroring.set(True)
    try:
        yield
    finally:
        is_mirroring.reset(token)


def follow_head(locked: LockedThread, head: Checkpoint | None, reason: str = reasoning.AGENTS_OWN_CHANGE) -> None:
    """Make `head` the thread's head, and update the session's events to show its messages.

    A head that still holds what a person has corrected, as that of a run in flight does, is corrected in its turn.
    """
    thread = locked.thread
    in_head = keys.expanded(head.messages) if head else []
    wanted = _with_corrections(locked, in_head) if thread.corrected else in_head
    moved_on = head is not None and head.parent_id == thread.head
    if keys.as_ranges(wanted) != thread.path:
        with _mirroring():
            _sync_events(locked, wanted, head.at if head else None, Aside.TRIMMED if moved_on else Aside.BRANCH, reason)
    thread.head = head.checkpoint_id if head else ""
    thread.path = keys.as_ranges(wanted)
    if head and wanted != in_head and forking.fork_blocker(thread, head) is None:
        thread.head = forking.write_fork(locked, head, wanted, Checkpoint.Origin.CORRECTION).checkpoint_id


def _content_json(record: Record) -> str:
    """Return a record's content for comparing. The agent may have read it without its signed reasoning."""
    body = messages.body_of(serialized_value(record)) or {}
    return exact_json.dumps(reasoning.unsigned(body).get("content"))


def _mark_stale_copies(locked: LockedThread, numbers: list[int]) -> None:
    """Mark as outdated a message that the agent has written back, changed in all but the text that a person removed."""
    record_store = locked.record_store
    known = set(keys.expanded(locked.thread.path))
    arrived = record_store.records([number for number in numbers if number not in known])
    new = [record for record in arrived if record.role and record.message_id and record.sequence is None]
    same_id = record_store.with_column("message_id", [record.message_id for record in new])
    for record in new:
        versions = [each for each in same_id if each.message_id == record.message_id and each.sequence is not None]
        same_text = [each for each in versions if _content_json(each) == _content_json(record)]
        if same_text and all(each.outdated for each in same_text):
            record_store.change(record, sequence=same_text[0].sequence, outdated=True)


def _with_corrections(locked: LockedThread, numbers: list[int]) -> list[int]:
    """Return record numbers with each outdated message replaced by its correction, or dropped if it was deleted."""
    _mark_stale_copies(locked, numbers)
    outdated = {record.number: record.sequence for record in locked.record_store.with_column("outdated", [True])}
    versions = locked.record_store.with_column("sequence", outdated.values())
    current = {record.sequence: record.number for record in versions if record.shown and not record.outdated}
    replaced = (current.get(outdated[number]) if number in outdated else number for number in numbers)
    return list(dict.fromkeys(number for number in replaced if number is not None))


def _event_fields(locked: LockedThread, record: Record) -> dict[str, Any]:
    person = events.Emitter("user", locked.speaker or locked.session.participant)
    return {
        "body": messages.body_of(serialized_value(record)),
        "emitter": person if record.role == "user" else events.Emitter("agent"),
        "type": "tool_output" if record.role == "tool" else "message",
    }


def _sync_events(locked: LockedThread, wanted: list[int], at: datetime | None, aside: Aside, reason: str) -> None:
    """Make the transcript show the records `wanted`.

    Events that have left are set aside, those that are back are shown and revised, and new messages are appended.
    """
    record_store = locked.record_store
    before = set(keys.expanded(locked.thread.path))
    now = set(wanted)
    arrived = [
        record for record in record_store.records([each for each in wanted if each not in before]) if record.role
    ]
    same_id = record_store.with_column(
        "message_id", [record.message_id for record in arrived if record.sequence is None]
    )
    taken = {record.sequence for record in same_id if record.number in now}
    free = {record.message_id: record.sequence for record in same_id if record.sequence not in {None, *taken}}
    for record in arrived:
        if record.sequence is None and record.message_id in free:
            record_store.change(record, sequence=free.pop(record.message_id))
    returned = {record.sequence: record for record in arrived if record.sequence is not None}
    left = {record.sequence for record in record_store.records(sorted(before - now))} - {None, *returned}
    events.mark_aside(locked.session, left, aside)
    events.mark_aside(locked.session, returned, None)
    _revise(locked, {sequence: record for sequence, record in returned.items() if not record.shown}, reason)
    _append(locked, [record for record in arrived if record.sequence is None], at)


def _revise(locked: LockedThread, newer: dict[int, Record], reason: str) -> None:
    """Edit events to match newer records of their messages. `newer` maps an event's sequence to its record."""
    if not newer:
        return
    edits = []
    for event in locked.session.events.filter(sequence__in=newer).order_by("sequence"):
        content = _event_fields(locked, newer[event.sequence])
        if event.role == newer[event.sequence].role:
            del content["emitter"]
        if event.deleted or not exact_json.same(content["body"], event.body):
            edits.append(events.Edit(event.sequence, **content, reason=reason, undelete=True))
    if edits:
        events.edit_events(locked.caller, locked.session, edits, is_activity=True)
    for record in locked.record_store.with_column("sequence", newer):
        locked.record_store.change(record, shown=record is newer[record.sequence])  # type: ignore[index]


def _append(locked: LockedThread, records: list[Record], at: datetime | None) -> None:
    """Append an event for each record, and title the session if it has no title yet."""
    for start in range(0, len(records), _APPEND_BATCH):
        batch = records[start : start + _APPEND_BATCH]
        items = [appending.NewEvent(**_event_fields(locked, record), occurred_at=at) for record in batch]
        added = appending.append_events(locked.caller, locked.session, items, past=locked.past, locked=True)
        for record, event in zip(batch, added, strict=True):
            locked.record_store.change(record, sequence=event.sequence, shown=True)
        opening = next((event for event in added if event.role == "user" and event.text), None)
        if opening and locked.session.description is None and locked.session.described_by is None:
            sessions.title_from_event(locked.session, opening)
