"""Keeps a session's events in step with the head of its thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime
from typing import Any

from connectors.protocols.langgraph import keys, messages
from connectors.protocols.langgraph.models import Checkpoint, Record
from connectors.protocols.langgraph.record_store import piece_of
from connectors.protocols.langgraph.services import forking
from connectors.protocols.langgraph.services.threads import LockedThread
from memoryui.lib import exact_json
from sessions.models import Aside
from sessions.services import appending, events, sessions

at_work = ContextVar("mirroring", default=False)  # Events written meanwhile come from the thread, not from a person.
_BATCH = 500


@contextmanager
def _working() -> Iterator[None]:
    token = at_work.set(True)
    try:
        yield
    finally:
        at_work.reset(token)


def follow_head(opened: LockedThread, head: Checkpoint | None, reason: str = "The agent changed it.") -> None:
    """A head that holds what a person has corrected, as that of a run in flight does, is corrected in its turn."""
    thread = opened.thread
    held = keys.expanded(head.messages) if head else []
    wanted = _corrected(opened, held) if thread.corrected else held
    moved_on = head is not None and head.parent_id == thread.head
    if keys.as_ranges(wanted) != thread.path:
        with _working():
            _show(opened, wanted, head.at if head else None, Aside.TRIMMED if moved_on else Aside.BRANCH, reason)
    thread.head = head.checkpoint_id if head else ""
    thread.path = keys.as_ranges(wanted)
    if head and wanted != held and forking.fork_blocker(thread, head) is None:
        thread.head = forking.write_fork(opened, head, wanted, Checkpoint.Origin.CORRECTION).checkpoint_id


def _said_in(record: Record) -> str:
    return exact_json.dumps((messages.body_of(piece_of(record)) or {}).get("content"))


def _mark_stale_copies(opened: LockedThread, numbers: list[int]) -> None:
    """Mark as outdated a message that the agent has written back, changed in all but the text that a person removed."""
    record_store = opened.record_store
    known = set(keys.expanded(opened.thread.path))
    arrived = record_store.records([number for number in numbers if number not in known])
    new = [record for record in arrived if record.role and record.message_id and record.sequence is None]
    namesakes = record_store.having("message_id", [record.message_id for record in new])
    for record in new:
        versions = [each for each in namesakes if each.message_id == record.message_id and each.sequence is not None]
        alike = [each for each in versions if _said_in(each) == _said_in(record)]
        if alike and all(each.outdated for each in alike):
            record_store.change(record, sequence=alike[0].sequence, outdated=True)


def _corrected(opened: LockedThread, numbers: list[int]) -> list[int]:
    _mark_stale_copies(opened, numbers)
    outdated = {record.number: record.sequence for record in opened.record_store.having("outdated", [True])}
    versions = opened.record_store.having("sequence", outdated.values())
    current = {record.sequence: record.number for record in versions if record.shown and not record.outdated}
    replaced = (current.get(outdated[number]) if number in outdated else number for number in numbers)
    return list(dict.fromkeys(number for number in replaced if number is not None))


def _content(opened: LockedThread, record: Record) -> dict[str, Any]:
    person = events.Emitter("user", opened.speaker or opened.session.participant)
    return {
        "body": messages.body_of(piece_of(record)),
        "emitter": person if record.role == "user" else events.Emitter("agent"),
        "type": "tool_output" if record.role == "tool" else "message",
    }


def _show(opened: LockedThread, wanted: list[int], at: datetime | None, aside: Aside, reason: str) -> None:
    record_store = opened.record_store
    before = set(keys.expanded(opened.thread.path))
    now = set(wanted)
    arrived = [
        record for record in record_store.records([each for each in wanted if each not in before]) if record.role
    ]
    namesakes = record_store.having("message_id", [record.message_id for record in arrived if record.sequence is None])
    taken = {record.sequence for record in namesakes if record.number in now}
    free = {record.message_id: record.sequence for record in namesakes if record.sequence not in {None, *taken}}
    for record in arrived:
        if record.sequence is None and record.message_id in free:
            record_store.change(record, sequence=free.pop(record.message_id))
    returned = {record.sequence: record for record in arrived if record.sequence is not None}
    left = {record.sequence for record in record_store.records(sorted(before - now))} - {None, *returned}
    events.set_aside(opened.session, left, aside)
    events.set_aside(opened.session, returned, None)
    _revise(opened, {sequence: record for sequence, record in returned.items() if not record.shown}, reason)
    _append(opened, [record for record in arrived if record.sequence is None], at)


def _revise(opened: LockedThread, newer: dict[int, Record], reason: str) -> None:
    if not newer:
        return
    edits = []
    for event in opened.session.events.filter(sequence__in=newer).order_by("sequence"):
        content = _content(opened, newer[event.sequence])
        if event.role == newer[event.sequence].role:
            del content["emitter"]
        if event.deleted or not exact_json.same(content["body"], event.body):
            edits.append(events.Edit(event.sequence, **content, reason=reason, undelete=True))
    if edits:
        events.edit_events(opened.caller, opened.session, edits, is_activity=True)
    for record in opened.record_store.having("sequence", newer):
        opened.record_store.change(record, shown=record is newer[record.sequence])  # type: ignore[index]


def _append(opened: LockedThread, records: list[Record], at: datetime | None) -> None:
    for start in range(0, len(records), _BATCH):
        batch = records[start : start + _BATCH]
        items = [appending.NewEvent(**_content(opened, record), occurred_at=at) for record in batch]
        added = appending.append_events(opened.caller, opened.session, items, past=opened.past, locked=True)
        for record, event in zip(batch, added, strict=True):
            opened.record_store.change(record, sequence=event.sequence, shown=True)
        opening = next((event for event in added if event.role == "user" and event.text), None)
        if opening and opened.session.description is None and opened.session.described_by is None:
            sessions.title_from_event(opened.session, opening)
