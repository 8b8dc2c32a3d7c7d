"""Locks, creates, copies and deletes LangGraph threads."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet

from connectors.protocols.langgraph import queries
from connectors.protocols.langgraph.blobs import SerializedValue
from connectors.protocols.langgraph.keys import key_of
from connectors.protocols.langgraph.models import PROTOCOL, Blob, Checkpoint, Record, Thread, Write
from connectors.protocols.langgraph.record_store import RecordStore
from memoryui.lib.database.batch_write import row_version
from memoryui.lib.database.locks import lock_for_transaction
from memoryui.lib.database.prepared import PreparedQuery
from memoryui.lib.errors import Conflict
from sessions import tombstones
from sessions.identity import anonymous_in
from sessions.models import Session
from sessions.services import forks, locking, sessions, trash
from sessions.tombstones import Erased
from spaces.models import Space
from teams.access import Caller

_STATE = ("generation", "next_number", "channel", "head", "path", "corrected")


@dataclass(frozen=True)
class Run:
    """What a write tells of the agent's run that it comes from."""

    began_at: datetime | None
    goes_on_from: str | None  # The checkpoint that it builds on, unless this write opens the run.


@dataclass
class LockedThread:
    """A thread whose session is locked. A writer ends with `save`."""

    caller: Caller
    session: Session
    thread: Thread
    speaker: str = ""  # Whose run this is. Empty: the session's participant's.
    past: bool = False  # It is a copy of what happened elsewhere.
    censor: Callable[[SerializedValue], SerializedValue] = lambda serialized: serialized
    record_store: RecordStore = field(init=False)

    def __post_init__(self) -> None:
        self.record_store = RecordStore(self.thread, self.censor)
        self._saved = self._state()

    def _state(self) -> dict[str, object]:
        return {name: getattr(self.thread, name) for name in _STATE}

    def save(self) -> None:
        """Write the changed records, and the thread's row if it has changed."""
        self.record_store.save(with_thread=self._state() != self._saved)
        self._saved = self._state()


@PreparedQuery
def _locked_session(space_id: UUID, name_hash: UUID) -> QuerySet[Session]:
    holder = Thread.objects.filter(space=space_id, name_hash=name_hash).values("session")[:1]
    return locking.locked_sessions().filter(id=holder, deleted_at=None).annotate(row_version=row_version(Session))


_threads_of = PreparedQuery(lambda session_id: Thread.objects.filter(session=session_id))


def lock(caller: Caller, space: Space, name: str) -> LockedThread | None:
    """Lock and return the live thread with this thread id, or return None."""
    session = _locked_session.first(space.id, key_of(name))
    if session is None:
        return None
    session.space = space
    return LockedThread(caller, session, _threads_of(session.id)[0])


def _reserve_name(caller: Caller, space: Space, name: str) -> LockedThread | None:
    """Reserve a thread id until the transaction ends, and return None.

    If another request has just made a thread with that id, return that thread instead.
    """
    lock_for_transaction(f"thread {space.id} {name}")
    if locked := lock(caller, space, name):
        return locked
    Thread.objects.filter(space=space, name_hash=key_of(name)).update(name_hash=None)
    # One that was restored after its id had been taken is not the thread that an agent means by this id.
    space.session_set.filter(protocol=PROTOCOL, outside_id=name, deleted_at=None).update(outside_id=None)
    return None


def open_thread(
    caller: Caller,
    space: Space,
    name: str,
    participant: str | None,
    *,
    began_at: datetime | None,
    run: Run | None = None,
) -> LockedThread:
    """Lock and return a thread, creating it if need be.

    For an erased participant, it raises Erased unless the thread began after their erasure.
    """
    locked = lock(caller, space, name)
    if locked and participant and run and participant not in locked.session.participants:
        _refuse_if_erased_since(locked, participant, run)
    if locked is None:
        tombstone_filter = tombstones.TombstoneFilter(space)
        if (locked := _reserve_name(caller, space, name)) is None:
            since = began_at
            if began_at and run and run.began_at:
                since = run.began_at
            if tombstone_filter.erased_among([participant or anonymous_in(name)], since):
                raise Erased
            session, _ = sessions.session_from_outside(
                space,
                protocol=PROTOCOL,
                participant=participant or anonymous_in(name),
                outside_id=name,
                created_at=began_at,
            )
            locked = LockedThread(
                caller, session, Thread.objects.create(session=session, space=space, name_hash=key_of(name))
            )
    if participant:
        add_participant(locked, participant)
    return locked


def _refuse_if_erased_since(locked: LockedThread, participant: str, run: Run) -> None:
    """Refuse the run of someone who has been erased from a thread that others keep."""
    erased_at = tombstones.erased_at(locked.session.space, participant)
    if erased_at is None:
        return
    checkpoints = Checkpoint.objects.filter(thread=locked.thread, checkpoint_id=run.goes_on_from or "")
    began_at = run.began_at or checkpoints.values_list("at", flat=True).first()
    if began_at and began_at <= erased_at:
        raise Erased


def add_participant(locked: LockedThread, participant: str) -> None:
    """Make a participant the speaker of what follows.

    They take over an anonymous session, and join any other as a guest.
    """
    session = locked.session
    locked.speaker = participant
    anonymous = anonymous_in(session.outside_id or "")
    if session.participant == anonymous and participant != anonymous:
        locked.session = sessions.name_participant(session, participant)
    elif participant not in session.participants:
        locked.session = sessions.add_guests(session, [participant])


@transaction.atomic
def delete_thread(caller: Caller, space: Space, name: str) -> None:
    """Move a thread's session to the trash."""
    if locked := lock(caller, space, name):
        trash.move_to_trash(caller, locked.session)


@transaction.atomic
def copy_thread(caller: Caller, space: Space, source: str, target: str) -> None:
    """Copy a thread with all its checkpoints to a new thread id.

    The copy is a fork of the session, so its events keep their numbers and its memories are not doubled.
    """
    if (locked := lock(caller, space, source)) is None:
        return
    if queries.named(space, target) or _reserve_name(caller, space, target):
        raise Conflict("The target thread exists already.", loc=("targetThreadId",))
    original = locked.thread
    live = dict(locked.session.events.filter(deleted=False).values_list("sequence", "aside"))
    identity: dict[str, Any] = {"protocol": PROTOCOL, "outside_id": target}
    if live:
        session = forks.fork_session(caller, locked.session, max(live), **identity)
    else:
        session, _ = sessions.session_from_outside(space, participant=locked.session.participant, **identity)
    state = {name: getattr(original, name) for name in _STATE}
    copy = Thread.objects.create(session=session, space=space, name_hash=key_of(target), **state)
    for model in (Record, Checkpoint, Blob, Write):
        rows = list(model._default_manager.filter(thread=original))
        for row in rows:
            row.thread = copy
            if isinstance(row, Record) and row.sequence not in live:
                row.sequence = None
        model._default_manager.bulk_create(rows, 500)  # type: ignore[arg-type]
