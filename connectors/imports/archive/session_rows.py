"""Loads an archive's sessions. One that is here already gains only what it lacks."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from uuid import UUID

from django.utils import timezone
from rest_framework.exceptions import ValidationError

from connectors.exports.archive.layout import row_of
from connectors.imports.archive import dynamiq, purged
from connectors.imports.archive.event_rows import load_events
from connectors.imports.archive.rows import Line, Origin, checked_object
from connectors.imports.pipeline import Added
from memories.models import Progress, Summary
from memories.services import runs
from memoryui.lib import times
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean
from sessions import schedule, tombstones
from sessions.filters import lookup
from sessions.models import Session
from sessions.queries.transcript import change_cursor
from sessions.services import lifecycle, locking, trash
from sessions.tombstones import Erased, TombstoneFilter
from spaces import strategies

_IN_THE_TRASH = "Some of the sessions that were there already are in the trash. They stay there until you restore them."


def _check(session: Session) -> None:
    checked_object(session.metadata or {}, "The metadata")
    if not (isinstance(session.guests, list) and all(isinstance(each, str) for each in session.guests)):
        raise Invalid("The session's guests are not valid.")
    try:
        shape = strategies.strategy_list()
        session.strategies = shape.run_validation(session.strategies)
        for record in session.executed.values():
            times.from_wire(record["at"])
            record["events"] = int(record["events"])
            record["tokens"] = int(record["tokens"])
            record["strategies"] = shape.run_validation(record["strategies"])
    except (ValidationError, AttributeError, LookupError, TypeError, ValueError):
        raise Invalid("The session's strategies are not valid.") from None


def load_session(origin: Origin, guard: TombstoneFilter, head: Line, lines: Iterator[Line]) -> Added | None:
    """Return what was added, or None if all of it was here already."""
    given: Session = row_of(head)
    _check(given)
    given.space = origin.space
    gone = guard.erased_among(given.participants, given.created_at)
    if gone == set(given.participants) or {given.parent_id, given.forked_from_id} & origin.erased:
        raise _left_out(origin, given.id)
    present = origin.find(Session, given.id)
    if present is None:
        if _was_erased_under_another_name(guard, given):
            raise _left_out(origin, given.id)
        return _add(origin, guard, _insert(origin, guard, given, gone), head, lines)
    session = locking.lock_live_or_trashed(Session(id=present, space=origin.space))
    if session.erased:
        raise _left_out(origin, given.id)
    if session.purged_at is None:
        return _extend(origin, guard, session, given, lines)
    if given.purged_at is None:
        return _bring_back(origin, guard, session, given, head, lines)
    origin.report.unchanged += 1
    return None


def _left_out(origin: Origin, session_id: UUID) -> Erased:
    origin.erased.add(session_id)
    return Erased()


def _was_erased_under_another_name(guard: TombstoneFilter, given: Session) -> bool:
    """A conversation may have been given its participant only after the archive was written."""
    erased_since = guard.stones.filter(at__gte=given.created_at)
    if given.outside_id is None or not guard.is_needed:
        return False
    return erased_since.filter(digest=tombstones._conversation_hash(given.protocol, given.outside_id)).exists()


def _add(origin: Origin, guard: TombstoneFilter, session: Session, head: Line, lines: Iterator[Line]) -> Added:
    loaded = load_events(origin, guard, session, lines, 0, session.next_sequence)
    session.unchecked = session.next_sequence > 0
    _derived(session, head, with_summary=not guard.is_needed)
    dynamiq.load_state(session, head, origin.report)
    if session.deleted_at is None:
        _note_dropped(origin, trash.drop_spent_strategies(session))
    schedule.reschedule(session)
    session.save()
    origin.report.sessions += 1
    origin.report.events += len(loaded.sequences)
    return Added(session, True, loaded.sequences)


def _extend(
    origin: Origin, guard: TombstoneFilter, session: Session, given: Session, lines: Iterator[Line]
) -> Added | None:
    """Add the events that follow those that the session has. Those that it has may have been corrected, and stay."""
    loaded = load_events(origin, guard, session, lines, session.next_sequence, given.next_sequence)
    if session.deleted_at and not given.deleted_at:
        origin.report.note(_IN_THE_TRASH)
    if not loaded.sequences:
        origin.report.unchanged += 1
        return None
    session.next_sequence = given.next_sequence
    session.active_at = max(session.active_at, given.active_at)
    session.token_count = max(session.token_count, given.token_count)
    session.unchecked = True
    if session.deleted_at is None:  # The added events may have reached a count at which a rule deletes.
        _note_dropped(origin, trash.drop_spent_strategies(session))
    schedule.reschedule(session)
    session.save()
    origin.report.events += len(loaded.sequences)
    return Added(session, False, loaded.sequences)


def _bring_back(
    origin: Origin, guard: TombstoneFilter, session: Session, given: Session, head: Line, lines: Iterator[Line]
) -> Added:
    """Fill a purged session from the archive. Its own record outlasted the purge, is the newer one, and stays."""
    purged.clear(session)
    loaded = load_events(origin, guard, session, lines, 0, given.next_sequence)
    session.next_sequence = max(session.next_sequence, given.next_sequence)  # Numbers are never used twice.
    session.token_count = given.token_count
    session.outside_id = session.outside_id or given.outside_id
    session.save()
    _derived(session, head, with_summary=not guard.is_needed)
    dynamiq.load_state(session, head, origin.report)
    restored = trash.restore_session(origin.caller, session)
    _note_dropped(origin, restored.dropped_strategies)
    if session.deduplication_key and not restored.session.deduplication_key:
        origin.report.note("Sessions whose deduplication key was taken here have none.")
    if session.outside_id and not restored.session.outside_id:
        origin.report.note("Some conversations were begun again after the purge. Their agents go on with the new ones.")
    purged.catch_up(origin, restored.session, loaded)
    if given.deleted_at:
        trash.move_to_trash(origin.caller, restored.session)
        trash.withdraw(restored.session, below=given.withdrawn_below)
        Session.objects.filter(pk=session.pk).update(purge_at=_purge_time(origin, given.deleted_at))
        origin.report.note("Sessions that were in the trash when the archive was written are back in the trash.")
    origin.report.note("Sessions that had been purged here are back, and count among those added.")
    origin.report.sessions += 1
    origin.report.events += len(loaded.sequences)
    return Added(session, True, loaded.sequences)


def _purge_time(origin: Origin, deleted_at: datetime) -> datetime | None:
    """Start the trash's delay again for a session that comes in deleted, and report it if its purge was overdue."""
    now = timezone.now()
    days = origin.space.purge_after_days
    if days is not None and now - deleted_at >= timedelta(days=days):
        origin.report.note("Sessions in the trash whose purge was overdue are held back: their delay starts again.")
    return lifecycle.held_purge_time(origin.space, now)


def _note_dropped(origin: Origin, dropped: list[strategies.Strategy]) -> None:
    for rule in dropped:
        origin.report.note(f"Dropped the rule “{strategies.sentence(rule)}” where it had run or was due.")


def _insert(origin: Origin, guard: TombstoneFilter, session: Session, gone: set[str]) -> Session:
    session.id = origin.free_id(Session, session.id)
    session.parent_id = origin.find(Session, session.parent_id)
    session.forked_from_id = origin.find(Session, session.forked_from_id)
    session.participant, *session.guests = (each for each in session.participants if each not in gone)
    shown = guard.censored([session.description, session.metadata])
    for person in gone:
        shown = tombstones.without_name(shown, person)
    session.description, session.metadata = shown
    if session.deleted_at is None:
        if locking.holder_of_outside_id(session):
            raise Invalid("This conversation is in the space already, from another import.")
        if locking.holder_of_key(session):
            session.deduplication_key = None
            origin.report.note("Sessions whose deduplication key was taken here have none.")
    elif session.purged_at is None:
        session.purge_at = _purge_time(origin, session.deleted_at)
    session.save(force_insert=True)
    lookup.of(session).save(force_insert=True)
    return session


def _derived(session: Session, head: Line, *, with_summary: bool) -> None:
    """Restore how far extraction had read, the summary, and an extraction that was still to run."""
    try:
        if head["read_so_far"]:
            Progress.objects.create(session=session, next_sequence=int(head["read_so_far"]))
        if with_summary and (summary := head["summary"]):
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
    if head.get("awaits_extraction"):
        runs.queue_incremental_run(session)
