"""Loads an archive's sessions. One that is here already gains only what it lacks."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any
from uuid import UUID

from django.utils import timezone
from rest_framework.exceptions import ValidationError

from connectors.exports.archive.layout import row_from_line
from connectors.imports.archive import dynamiq, purged
from connectors.imports.archive.event_rows import load_events
from connectors.imports.archive.rows import ArchiveImport, Line, checked_object
from connectors.imports.saving import Added
from memories.models import Progress, Summary
from memories.services import automatic, runs
from memoryui.lib import exact_json, times
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean
from sessions import schedule, tombstones
from sessions.filters import lookup, metadata_values
from sessions.models import Session
from sessions.queries.transcript import change_cursor
from sessions.services import lifecycle, locking, trash
from sessions.tombstones import Erased, TombstoneFilter
from spaces import strategies

_IN_THE_TRASH = "Some of the sessions that were there already are in the trash. They stay there until you restore them."


def _validate(session: Session) -> None:
    """Validate the session's JSON fields, and normalise its lifecycle strategies in place."""
    checked_object(session.metadata or {}, "The metadata")
    if not (isinstance(session.guests, list) and all(isinstance(each, str) for each in session.guests)):
        raise Invalid("The session's guests are not valid.")
    try:
        session.strategies = _valid_strategies(session.strategies)
        for record in session.executed.values():
            times.from_wire(record["at"])
            record["events"] = int(record["events"])
            record["tokens"] = int(record["tokens"])
            record["strategies"] = _valid_strategies(record["strategies"])
    except (ValidationError, AttributeError, LookupError, TypeError, ValueError, RecursionError):
        raise Invalid("The session's strategies are not valid.") from None


def _valid_strategies(given: Any) -> list[strategies.Strategy]:
    """Return a list of strategies, normalised. Raises ValidationError."""
    return exact_json.loads(_normalised(exact_json.dumps(given)))


@lru_cache(maxsize=32)
def _normalised(strategies_json: str) -> str:
    """Most sessions of an archive have the same strategies, and a serializer takes long to check them."""
    return exact_json.dumps(strategies.strategy_list().run_validation(exact_json.loads(strategies_json)))


def session_of(archive: ArchiveImport, header: Line) -> Session:
    """Return the unsaved session that a line stands for. Raises Invalid."""
    archived: Session = row_from_line(header)
    _validate(archived)
    archived.space = archive.space
    return archived


def load_session(
    archive: ArchiveImport, tombstone_filter: TombstoneFilter, header: Line, lines: Iterable[Line]
) -> Added | None:
    """Load one session with its events. Return what was added, or None if all of it was here already."""
    archived = session_of(archive, header)
    erased_people = tombstone_filter.erased_among(archived.participants, archived.created_at)
    if erased_people == set(archived.participants) or {archived.parent_id, archived.forked_from_id} & archive.erased:
        raise _left_out(archive, archived.id)
    present = archive.find(Session, archived.id)
    if present is None:
        if was_erased_under_another_name(tombstone_filter, archived):
            raise _left_out(archive, archived.id)
        return _add(
            archive, tombstone_filter, _insert(archive, tombstone_filter, archived, erased_people), header, lines
        )
    session = locking.lock_live_or_trashed(Session(id=present, space=archive.space))
    if session.erased:
        raise _left_out(archive, archived.id)
    if session.purged_at is None:
        return _extend(archive, tombstone_filter, session, archived, lines)
    if archived.purged_at is None:
        return _restore_purged(archive, tombstone_filter, session, archived, header, lines)
    archive.report.unchanged += 1
    return None


def _left_out(archive: ArchiveImport, session_id: UUID) -> Erased:
    """Note that a session is left out because of an erasure, and return the error to raise."""
    archive.erased.add(session_id)
    return Erased()


def was_erased_under_another_name(tombstone_filter: TombstoneFilter, archived: Session) -> bool:
    """Return whether the conversation was erased here, going by its outside id.

    It may have been given its participant only after the archive was written.
    """
    if archived.outside_id is None or not tombstone_filter.is_needed:
        return False
    erased_since = tombstone_filter.stones.filter(at__gte=archived.created_at)
    return erased_since.filter(digest=tombstones._conversation_hash(archived.protocol, archived.outside_id)).exists()


def _add(
    archive: ArchiveImport, tombstone_filter: TombstoneFilter, session: Session, header: Line, lines: Iterable[Line]
) -> Added:
    """Load the events and derived state of a session that has just been inserted."""
    loaded = load_events(archive, tombstone_filter, session, lines, 0, session.next_sequence)
    session.unchecked = session.next_sequence > 0
    load_state(archive, tombstone_filter, session, header)
    drop_spent_strategies(archive, session)
    schedule.reschedule(session)
    session.save()
    archive.report.sessions += 1
    archive.report.events += len(loaded.sequences)
    return Added(session, True, loaded.sequences)


def drop_spent_strategies(archive: ArchiveImport, session: Session) -> bool:
    """Take from a live session the rules that would delete it at once. Return whether it now needs saving."""
    if session.deleted_at:
        return False
    executed = dict(session.executed)
    dropped = trash.drop_spent_strategies(session)
    _note_dropped(archive, dropped)
    return bool(dropped) or session.executed != executed


def load_state(archive: ArchiveImport, tombstone_filter: TombstoneFilter, session: Session, header: Line) -> None:
    """Restore what extraction and the protocols keep about a session, once its events are stored."""
    _load_extraction_state(session, header, with_summary=not tombstone_filter.is_needed)
    dynamiq.load_session_state(session, header, archive.report)


def _extend(
    archive: ArchiveImport,
    tombstone_filter: TombstoneFilter,
    session: Session,
    archived: Session,
    lines: Iterable[Line],
) -> Added | None:
    """Add the events that follow those that the session has. Those that it has may have been corrected, and stay."""
    loaded = load_events(archive, tombstone_filter, session, lines, session.next_sequence, archived.next_sequence)
    if session.deleted_at and not archived.deleted_at:
        archive.report.note(_IN_THE_TRASH)
    if not loaded.sequences:
        archive.report.unchanged += 1
        return None
    session.next_sequence = archived.next_sequence
    session.active_at = max(session.active_at, archived.active_at)
    session.token_count = max(session.token_count, archived.token_count)
    session.unchecked = True
    drop_spent_strategies(archive, session)  # The added events may have reached a count at which a rule deletes.
    schedule.reschedule(session)
    session.save()
    if session.deleted_at is None:
        automatic.queue(session)
    archive.report.events += len(loaded.sequences)
    return Added(session, False, loaded.sequences)


def _restore_purged(
    archive: ArchiveImport,
    tombstone_filter: TombstoneFilter,
    session: Session,
    archived: Session,
    header: Line,
    lines: Iterable[Line],
) -> Added:
    """Fill a purged session from the archive. Its own record outlasted the purge, is the newer one, and stays."""
    purged.clear(session)
    loaded = load_events(archive, tombstone_filter, session, lines, 0, archived.next_sequence)
    session.next_sequence = max(session.next_sequence, archived.next_sequence)  # Numbers are never used twice.
    session.token_count = archived.token_count
    session.outside_id = session.outside_id or archived.outside_id
    session.save()
    dynamiq.clear_session_state(session)
    load_state(archive, tombstone_filter, session, header)
    restored = trash.restore_session(archive.caller, session)
    _note_dropped(archive, restored.dropped_strategies)
    if session.deduplication_key and not restored.session.deduplication_key:
        archive.report.note("Sessions whose deduplication key was taken here have none.")
    if session.outside_id and not restored.session.outside_id:
        archive.report.note(
            "Some conversations were begun again after the purge. Their agents go on with the new ones."
        )
    purged.apply_later_changes(archive, restored.session, loaded)
    if archived.deleted_at:
        trash.move_to_trash(archive.caller, restored.session)
        trash.withdraw(restored.session, below=archived.withdrawn_below)
        Session.objects.filter(pk=session.pk).update(purge_at=_purge_time(archive, archived.deleted_at))
        archive.report.note("Sessions that were in the trash when the archive was written are back in the trash.")
    archive.report.note("Sessions that had been purged here are back, and count among those added.")
    archive.report.sessions += 1
    archive.report.events += len(loaded.sequences)
    return Added(session, True, loaded.sequences)


def _purge_time(archive: ArchiveImport, deleted_at: datetime) -> datetime | None:
    """Start the trash's delay again for a session that comes in deleted, and report it if its purge was overdue."""
    now = timezone.now()
    days = archive.space.purge_after_days
    if days is not None and now - deleted_at >= timedelta(days=days):
        archive.report.note("Sessions in the trash whose purge was overdue are held back: their delay starts again.")
    return lifecycle.held_purge_time(archive.space, now)


def _note_dropped(archive: ArchiveImport, dropped: list[strategies.Strategy]) -> None:
    for rule in dropped:
        archive.report.note(f"Dropped the rule “{strategies.describe(rule)}” where it had run or was due.")


def _insert(
    archive: ArchiveImport, tombstone_filter: TombstoneFilter, session: Session, erased_people: set[str]
) -> Session:
    """Save a new session under a free id, without the participants who were erased here."""
    session.id = archive.free_id(Session, session.id)
    session.parent_id = archive.find(Session, session.parent_id)
    session.forked_from_id = archive.find(Session, session.forked_from_id)
    fit_into_space(archive, tombstone_filter, session, erased_people)
    if session.deleted_at is None:
        if locking.holder_of_outside_id(session):
            raise Invalid("This conversation is in the space already, from another import.")
        if locking.holder_of_key(session):
            session.deduplication_key = None
            archive.report.note("Sessions whose deduplication key was taken here have none.")
    session.save(force_insert=True)
    lookup.build_row(session).save(force_insert=True)
    metadata_values.add(session)
    return session


def fit_into_space(
    archive: ArchiveImport, tombstone_filter: TombstoneFilter, session: Session, erased_people: set[str]
) -> None:
    """Apply this space's erasures, redactions and delay of the trash to an unsaved session."""
    session.participant, *session.guests = (each for each in session.participants if each not in erased_people)
    shown = tombstone_filter.censored([session.description, session.metadata])
    for person in erased_people:
        shown = tombstones.without_name(shown, person)
    session.description, session.metadata = shown
    if session.deleted_at and session.purged_at is None:
        session.purge_at = _purge_time(archive, session.deleted_at)


def _load_extraction_state(session: Session, header: Line, *, with_summary: bool) -> None:
    """Restore how far extraction had read, the summary, and an extraction that was still to run."""
    try:
        if header["read_so_far"]:
            Progress.objects.create(session=session, next_sequence=int(header["read_so_far"]))
        if with_summary and (summary := header["summary"]):
            Summary.objects.create(
                session=session,
                text=clean(summary["text"]),
                model=clean(summary["model"]),
                next_sequence=int(summary["next_sequence"]),
                updated_at=times.from_wire(summary["updated_at"]),
                revision_cursor=change_cursor(session),
            )
    except (LookupError, TypeError, ValueError):
        raise Invalid("The session's summary is not valid.") from None
    if header.get("awaits_extraction"):
        runs.queue_incremental_run(session)
    elif session.deleted_at is None and session.next_sequence > int(header["read_so_far"] or 0):
        automatic.queue(session)
