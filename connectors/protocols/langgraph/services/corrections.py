"""Applies a person's corrections to a LangGraph thread, so that the agent reads them.

There are two ways: editing the transcript, and forking a checkpoint with an edit.
"""

from typing import Any

from django.db import transaction

from connectors.protocols.langgraph import keys, messages, queries
from connectors.protocols.langgraph.models import PROTOCOL, Checkpoint, Record, Thread
from connectors.protocols.langgraph.record_store import serialized_value
from connectors.protocols.langgraph.services import forking, mirror
from connectors.protocols.langgraph.services.threads import LockedThread
from memoryui.lib.errors import Conflict, NotFound, StaleVersion
from sessions.models import Event, Session
from sessions.services import locking
from teams.access import Caller
from teams.services import audit


def on_events_changed(session: Session, written: list[Event]) -> None:
    """Write a change of the transcript into a new head checkpoint, or raise Conflict if that cannot be done.

    A redaction is skipped here, because it changes the records themselves.
    """
    if session.protocol != PROTOCOL or mirror.is_mirroring.get() or all(event.is_rewritten for event in written):
        return
    if (thread := Thread.objects.filter(session=session).first()) is None:
        return
    locked = LockedThread(Caller.worker(session.space.team_id), session, thread)
    path = keys.expanded(thread.path)
    for event in written:
        path = _with_event(locked, path, event)
    if keys.as_ranges(path) != thread.path:
        head = queries.find(thread, "", thread.head)
        blocker = forking.fork_blocker(thread, head) if head else "There is none yet."
        if head is None or blocker or forking.inside_subgraph(head):
            raise Conflict(
                "The agent would not see this change, because its latest checkpoint cannot be forked. "
                + (blocker or "It is in the middle of a subgraph.")
            )
        thread.head = forking.write_fork(locked, head, path, Checkpoint.Origin.CORRECTION).checkpoint_id
        thread.path = keys.as_ranges(path)
    locked.save()


def _with_event(locked: LockedThread, path: list[int], event: Event) -> list[int]:
    """Return the record numbers `path` with one event's edit, delete, restore or addition applied."""
    record_store = locked.record_store
    versions = locked.record_store.with_column("sequence", [event.sequence])
    old = new = next((record for record in versions if record.shown), None)
    was_absent = old is None or old.outdated
    if not event.deleted:
        body = {**({} if old else {"id": str(event.id)}), **event.body, "role": event.role}
        serialized = messages.with_body(serialized_value(old) if old else None, body)
        if old is None or serialized != serialized_value(old):
            new = record_store.record_for(
                serialized, lambda each: each.sequence == event.sequence and serialized_value(each) == serialized
            )
        elif not was_absent:
            return path
    for record in versions:
        record_store.change(record, shown=False, outdated=True)
    if new is not None:
        record_store.change(new, sequence=event.sequence, shown=True, outdated=event.deleted)
    locked.thread.corrected |= bool(versions)
    earlier = {record.number for record in versions}
    replacement = [new.number] if new and not event.deleted else []
    if not earlier.isdisjoint(path):
        return [number for each in path for number in (replacement if each in earlier else [each])]
    if not was_absent or event.aside:
        return path
    later = {record.number for record in record_store.records(path) if (record.sequence or 0) > event.sequence}
    place = next((index for index, number in enumerate(path) if number in later), len(path))
    return [*path[:place], *replacement, *path[place:]]


@transaction.atomic
def edit_and_fork(
    caller: Caller,
    session: Session,
    checkpoint_id: str,
    number: int,
    body: dict[str, Any],
    *,
    if_head: str,
    reason: str | None = None,
) -> Checkpoint:
    """Make a copy of a checkpoint, with one message changed, the thread's head. The old branch stays as it is."""
    session = locking.lock(session)
    locked = LockedThread(caller, session, queries.thread_of(session))
    thread = locked.thread
    base = queries.find(locked.thread, "", checkpoint_id)
    if base is None or number not in (numbers := keys.expanded(base.messages)):
        raise NotFound("There is no such checkpoint, or it does not hold this message.")
    if if_head != thread.head:
        raise StaleVersion("The thread has moved on since this page was opened.")
    if blocker := forking.fork_blocker(thread, base):
        raise Conflict(f"This checkpoint cannot be forked. {blocker}")
    [old] = locked.record_store.records([number])
    serialized = messages.with_body(serialized_value(old), {"role": old.role, **body})

    def fits(record: Record) -> bool:
        return record.sequence == old.sequence and serialized_value(record) == serialized and not record.outdated

    new = locked.record_store.record_for(serialized, fits)
    locked.record_store.change(new, sequence=old.sequence)
    edited = [new.number if each == number else each for each in numbers]
    fork = forking.write_fork(locked, base, edited, Checkpoint.Origin.FORK)
    mirror.follow_head(locked, fork, reason or "Changed when forking the thread.")
    locked.save()
    audit.record(caller, "thread.forked", space_id=session.space_id, session_id=session.id)
    return fork
