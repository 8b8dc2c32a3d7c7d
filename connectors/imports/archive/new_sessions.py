"""Loads a run of an archive's sessions together, where the space has none of them yet."""

from uuid import UUID

from connectors.imports.archive import event_rows, session_rows
from connectors.imports.archive.rows import ArchiveImport, SessionLines
from connectors.imports.saving import Added
from memoryui.lib.errors import Conflict
from sessions import schedule
from sessions.models import Session
from sessions.services import bulk
from sessions.tombstones import TombstoneFilter


def load(archive: ArchiveImport, tombstone_filter: TombstoneFilter, group: list[SessionLines]) -> list[Added]:
    """Load the first sessions of a group, for as long as they are plainly new. The caller counts them in the report.

    An error does not say which session caused it, so the caller rolls back and loads them one by one.
    """
    sessions = _plainly_new(archive, tombstone_filter, group)
    loaded = []
    batches = []
    for session, (_, lines) in zip(sessions, group, strict=False):
        loaded.append(event_rows.LoadedEvents())
        for batch in event_rows.in_batches(lines):
            wanted = range(session.next_sequence)
            batches.append(event_rows.read(archive, tombstone_filter, session, batch, wanted, loaded[-1]))
        session.unchecked = session.next_sequence > 0
        schedule.reschedule(session)
    if not bulk.insert_sessions(sessions):
        raise Conflict("Another writer is making one of these sessions.")
    event_rows.store(archive, tombstone_filter, batches)
    for session, (header, _) in zip(sessions, group, strict=False):
        session_rows.load_state(archive, tombstone_filter, session, header)
        if session_rows.drop_spent_strategies(archive, session):  # Only now: a queued run takes its options from them.
            schedule.reschedule(session)
            session.save()
    return [Added(session, True, events.sequences) for session, events in zip(sessions, loaded, strict=True)]


def _plainly_new(archive: ArchiveImport, tombstone_filter: TombstoneFilter, group: list[SessionLines]) -> list[Session]:
    """Return the group's first sessions, unsaved and under free ids.

    They end before one that is here already, that an erasure touches, or that points at another session.
    """
    archived = [session_rows.session_of(archive, header) for header, _ in group]
    ids = [key for session in archived for key in (session.id, archive.replacement_id(session.id))]
    space_of: dict[UUID, UUID] = dict(Session.objects.filter(id__in=ids).values_list("id", "space"))
    sessions = []
    for session in archived:
        replacement = archive.replacement_id(session.id)
        is_here = archive.space.id in (space_of.get(session.id), space_of.get(replacement))
        if is_here or session.parent_id or session.forked_from_id or _is_touched_by_erasure(tombstone_filter, session):
            break
        if session.id in space_of:
            session.id = replacement
        session_rows.fit_into_space(archive, tombstone_filter, session, erased_people=set())
        sessions.append(session)
    return sessions


def _is_touched_by_erasure(tombstone_filter: TombstoneFilter, session: Session) -> bool:
    if tombstone_filter.erased_among(session.participants, session.created_at):
        return True
    return session_rows.was_erased_under_another_name(tombstone_filter, session)
