"""Creates many sessions from outside, with their first events, in one statement. It is for imports.

The rows are those of `sessions.insert` and `appending.append_events`, which also check them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from memoryui.lib.database import batch_write
from memoryui.lib.database.batch_write import InsertBatch
from sessions.filters import lookup, metadata_values
from sessions.models import Event, Session
from sessions.services import appending, locking, sessions
from sessions.services.appending import NewEvent
from spaces.models import Space
from teams.access import Caller

Identity = tuple[str, str, str | None]  # A session's protocol, participant and outside id.


@dataclass(frozen=True)
class NewSession:
    """An unsaved session with its events, and the rows that store those."""

    session: Session
    events: list[Event]
    batches: list[InsertBatch]


def taken_among(space: Space, identities: Sequence[Identity]) -> set[Identity]:
    """Returns a set that has each of these identities which a live or trashed session of the space has."""
    if not identities:
        return set()
    protocols, participants, outside_ids = map(set, zip(*identities, strict=True))
    alike = space.session_set.filter(protocol__in=protocols, participant__in=participants, outside_id__in=outside_ids)
    found = alike.values_list("protocol", "participant", "outside_id")
    return {*found.filter(deleted_at=None), *found.filter(deleted_at__isnull=False)}  # Each half has an index.


def prepare(caller: Caller, session: Session, items: list[NewEvent]) -> NewSession:
    """Checks an unsaved session and its past events, and builds their rows. Raises Refused, and saves nothing.

    A session without a description takes its title from the first words of a user.
    """
    sessions.prepare(session)
    events, event_batches = appending.build_first_events(caller, session, items)
    if not session.description:
        sessions.set_title(session, sessions.first_words(events))
    return NewSession(session, events, event_batches)


def insert(prepared: list[NewSession]) -> bool:
    """Saves the sessions with their events, as `insert_sessions` does."""
    batches = [batch for each in prepared for batch in each.batches]
    if not insert_sessions([each.session for each in prepared], batches):
        return False
    for each in prepared:
        appending.announce(each.session, each.events)
    return True


def insert_sessions(unsaved: list[Session], more: Sequence[InsertBatch] = ()) -> bool:
    """Saves sessions as they are, with their search rows and `more`, in the caller's transaction.

    It waits for no other writer: if one is at work on an outside id or a deduplication key of theirs, it saves nothing
    and returns False. Raises IntegrityError if a live session has one of those.
    """
    if not unsaved:
        return True
    if not locking.try_lock_keys(unsaved):
        return False
    own = [InsertBatch.of(*unsaved), InsertBatch.of(*map(lookup.build_row, unsaved))]
    batch_write.insert(*batch_write.merged([*own, *map(metadata_values.rows, unsaved), *more]))
    for session in unsaved:
        session._state.adding = False
    return True
