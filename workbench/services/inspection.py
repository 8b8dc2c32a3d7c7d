"""The worker checks and counts what was written, so that no write waits for it and no page scans the events."""

import logging
import time
from collections import Counter
from datetime import timedelta
from itertools import pairwise

from django.db import InterfaceError, OperationalError, transaction

from memoryui.lib.database import locks
from sessions.models import Event, Revision, Session
from sessions.queries.transcript import REACH, change_cursor
from teams.models import Route
from workbench import checks
from workbench.models import Activity, Finding, Inspection, Kind

logger = logging.getLogger(__name__)

_TURN_SECONDS = 20
_SESSIONS = 100
_EVENTS = 200
_TOOL_GRACE = timedelta(minutes=1)
_RELATIONS = (Kind.UNANSWERED, Kind.ORPHAN, Kind.DOUBLED)


def inspect_sessions() -> None:
    deadline = time.monotonic() + _TURN_SECONDS
    behind = True
    with locks.advisory_lock("inspection", wait=False) as ours:
        while ours and behind and time.monotonic() < deadline:
            waiting = list(Session.objects.filter(unchecked=True).defer("metadata").order_by("active_at")[:_SESSIONS])
            behind = any([_inspect_or_pass(session) for session in waiting]) or len(waiting) == _SESSIONS  # noqa: C419


def _inspect_or_pass(session: Session) -> bool:
    try:
        return _inspect(session)
    except (OperationalError, InterfaceError):
        raise
    except Exception:  # One bad session must not hold up the rest. Its next write tries again.
        logger.exception("Session %s could not be checked.", session.id)
        Session.objects.filter(pk=session.pk).update(unchecked=False)
        return False


def _inspect(session: Session) -> bool:
    """One batch, read with no lock held. Returns whether the session had more than that waiting."""
    state = Inspection.objects.filter(session=session).first()
    state = state or Inspection(session=session, revision_cursor=change_cursor(session))
    start = state.next_sequence
    end = min(state.next_sequence + _EVENTS, session.next_sequence)
    revisions = Revision.objects.filter(session=session, id__gt=state.revision_cursor).order_by("id")
    revised = list(revisions.values_list("id", "event__sequence")[:_EVENTS])
    touched = sorted({*range(start, end), *(sequence for _, sequence in revised)})

    found: list[Finding] = []
    added: Counter = Counter()
    for event in session.events.filter(sequence__in=touched).defer("clipped_json", "text").iterator(20):
        found += [] if event.deleted else [_finding(session, event, kind) for kind in checks.of_content(event)]
        if start <= event.sequence < end:
            at = event.occurred_at
            added[at.replace(minute=at.minute // 15 * 15, second=0, microsecond=0)] += 1
    stretches = _stretches(touched)
    for first, last in stretches:
        found += _relations(session, first, last)

    with transaction.atomic():
        current = Session.objects.select_for_update(no_key=True).defer("metadata").filter(pk=session.pk).first()
        if current is None:
            return False
        if current.purged_at is None:
            _replace_findings(session, touched, stretches, found)
            _add_activity(session, added)
        state.next_sequence = end
        state.revision_cursor = revised[-1][0] if revised else state.revision_cursor
        state.save()
        if current.purged_at or (end == current.next_sequence and state.revision_cursor == change_cursor(session)):
            Session.objects.filter(pk=session.pk).update(unchecked=False)
    return end < session.next_sequence or len(revised) == _EVENTS


def _finding(session: Session, event: Event, kind: str) -> Finding:
    place = {"session": session, "event_id": event.id, "sequence": event.sequence, "version": event.version}
    return Finding(space_id=session.space_id, kind=kind, **place)


def _stretches(sequences: list[int]) -> list[tuple[int, int]]:
    """Where a change to these events can show in others."""
    stretches: list[tuple[int, int]] = []
    for sequence in sequences:
        first = stretches.pop()[0] if stretches and sequence - REACH <= stretches[-1][1] else sequence - REACH
        stretches.append((first, sequence + REACH))
    return stretches


def _relations(session: Session, first: int, last: int) -> list[Finding]:
    events = checks.outline(session, first, last)
    loose = checks.unpaired(events)
    found = []
    doubled = {event.sequence for before, event in pairwise(events) if checks.is_doubled(before, event)}
    last_word = max((event.sequence for event in events if event.role != "tool"), default=0)
    for event in (each for each in events if first <= each.sequence <= last):
        for kind in _RELATIONS:
            if event.sequence in doubled if kind == Kind.DOUBLED else loose[event.sequence][kind]:
                found.append(_finding(session, event, kind))
                if kind == Kind.UNANSWERED and event.sequence >= last_word and event.route == Route.API:
                    found[-1].shown_from = min(event.occurred_at, event.written_at) + _TOOL_GRACE
    return found


def _replace_findings(
    session: Session, touched: list[int], stretches: list[tuple[int, int]], found: list[Finding]
) -> None:
    """One that is found again keeps its row, and with it its id and whether it is ignored."""
    stored = Finding.objects.filter(session=session)
    looked_at = stored.filter(sequence__in=touched)
    for stretch in stretches:
        looked_at |= stored.filter(sequence__range=stretch, kind__in=_RELATIONS)
    again = {(each.event_id, each.version, each.kind) for each in found}
    gone = [each.id for each in looked_at if (each.event_id, each.version, each.kind) not in again]
    Finding.objects.filter(id__in=gone).delete()
    # An erasure may have taken an event since it was read.
    still_there = set(session.events.filter(id__in=[each.event_id for each in found]).values_list("id", flat=True))
    Finding.objects.bulk_create(
        [each for each in found if each.event_id in still_there],
        update_conflicts=True,
        unique_fields=["event", "kind"],
        update_fields=["version", "shown_from"],
    )


def _add_activity(session: Session, added: Counter) -> None:
    stored = dict(Activity.objects.filter(session=session, quarter__in=added).values_list("quarter", "events"))
    rows = [
        Activity(space_id=session.space_id, session=session, quarter=quarter, events=count + stored.get(quarter, 0))
        for quarter, count in added.items()
    ]
    Activity.objects.bulk_create(
        rows, update_conflicts=True, unique_fields=["session", "quarter"], update_fields=["events"]
    )


def forget_session(session: Session) -> None:
    Activity.objects.filter(session=session).delete()
