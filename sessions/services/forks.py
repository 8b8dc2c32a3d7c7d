"""Forks a session: copies its events up to a chosen one into a new session."""

from typing import Any

from django.db import transaction

from memoryui.lib.errors import Refused
from sessions.models import FORK, Session
from sessions.queries.events import get_event, live_events
from sessions.services import appending, events, locking, sessions
from spaces import strategies
from teams.access import Caller
from teams.services import audit

_BATCH = 200


@transaction.atomic
def fork_session(
    caller: Caller,
    original: Session,
    sequence: int,
    body: dict[str, Any] | None = None,
    *,
    reason: str | None = None,
    protocol: str = FORK,
    outside_id: str | None = None,
) -> Session:
    """Return a new session with copies of the events up to `sequence`, as they are now.

    `body`, if given, is applied as an ordinary correction of the last copy.
    """
    original = locking.lock(original)
    get_event(original, sequence)
    fork = Session(
        space=original.space,
        protocol=protocol,
        outside_id=outside_id,
        participant=original.participant,
        guests=original.guests,
        description=original.description,
        metadata=original.metadata,
        forked_from=original,
        forked_at=sequence,
        off_record=original.off_record,
        strategies=strategies.without_deleting(original.space.default_strategies),
    )
    if original.described_by is not None:
        fork.described_by = original.described_by
        fork.description = original.description if original.described_by <= sequence else None
    sessions.insert(fork)
    for start in range(0, sequence + 1, _BATCH):
        copies = [
            appending.NewEvent(
                each.body,
                events.Emitter(each.emitter_type, each.emitter_id),
                each.type,
                each.local_time,
                sequence=each.sequence,
                aside=each.aside,
            )
            for each in live_events(original).filter(sequence__range=(start, min(start + _BATCH - 1, sequence)))
        ]
        if copies:
            appending.append_events(caller, fork, copies)
    if body is not None:
        try:
            events.edit_events(caller, fork, [events.Edit(sequence, body, reason=reason or "Changed when forking.")])
        except Refused as error:
            error.loc = ("body",)
            raise
    audit.record(
        caller, "session.forked", space_id=fork.space_id, session_id=original.id, fork=str(fork.id), sequence=sequence
    )
    return locking.lock(fork)
