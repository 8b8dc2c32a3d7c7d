"""Checks new and revised events in the background, and stores their findings, tool uses and activity counts.

So no write waits for a check, and no page scans the events.
"""

import logging
import time
from collections import Counter
from datetime import timedelta
from itertools import pairwise
from typing import Any
from uuid import UUID

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import QuerySet
from django.utils import timezone

from memoryui.lib.database import locks
from memoryui.lib.database.prepared import PreparedValues, any_of
from memoryui.lib.tasks import enqueue_on_commit
from sessions.filters import tool_uses
from sessions.models import Event, Revision, Session, ToolUse
from sessions.queries.transcript import REACH, change_cursor
from teams.models import Route
from workbench import checks, pairing, repairs
from workbench.models import Activity, Finding, Inspection, Kind

logger = logging.getLogger(__name__)

_TURN_SECONDS = 20
_SESSION_BATCH = 100
_EVENT_BATCH = 200
_JUST_NOW = timedelta(seconds=0.25)
_LONGEST_WAIT = timedelta(seconds=5)
_TOOL_GRACE = timedelta(minutes=1)
_RELATIONS = (Kind.UNANSWERED, Kind.ORPHAN, Kind.DOUBLED)


def inspect_sessions(*, spare_busy: bool = False) -> None:
    """Check the sessions that were written to, until none is left or the time is up.

    With `spare_busy`, one that gets a stream of events is left for a few seconds, since much of a check's cost is the
    same for one event as for many.
    """
    deadline = time.monotonic() + _TURN_SECONDS
    behind = True
    with locks.advisory_lock("inspection", wait=False) as acquired:
        while acquired and behind and time.monotonic() < deadline:
            waiting = list(
                Session.objects.filter(unchecked=True).defer("metadata").order_by("active_at")[:_SESSION_BATCH]
            )
            ready = [session for session in waiting if not (spare_busy and _is_busy(session))]
            has_more = [_inspect_or_skip(session) for session in ready]
            behind = any(has_more) or len(ready) == _SESSION_BATCH


def _is_busy(session: Session) -> bool:
    """Return whether the session was written to just now, and its first unchecked event has not waited long."""
    now = timezone.now()
    if session.active_at < now - _JUST_NOW:
        return False
    first_unchecked = Inspection.objects.filter(session=session).values_list("next_sequence", flat=True).first() or 0
    return session.events.filter(sequence=first_unchecked, written_at__gt=now - _LONGEST_WAIT).exists()


def _inspect_or_skip(session: Session) -> bool:
    try:
        return _inspect(session)
    except (OperationalError, InterfaceError):
        raise
    except Exception:  # One bad session must not hold up the rest. Its next write tries again.
        logger.exception("Session %s could not be checked.", session.id)
        Session.objects.filter(pk=session.pk).update(unchecked=False)
        return False


def _inspect(session: Session) -> bool:
    """Check one batch of events, read with no lock held. Returns whether the session had more than that waiting."""
    state = Inspection.objects.filter(session=session).first()
    state = state or Inspection(session=session, revision_cursor=change_cursor(session))
    if state.reader_version != session.reader_version:  # A newer reader has been through it, so all is checked again.
        state.reader_version = session.reader_version
        state.counted_until = max(state.counted_until, state.next_sequence)
        state.next_sequence = 0
    start = state.next_sequence
    end = min(state.next_sequence + _EVENT_BATCH, session.next_sequence)
    revisions = Revision.objects.filter(session=session, id__gt=state.revision_cursor).order_by("id")
    revised = list(revisions.values_list("id", "event__sequence")[:_EVENT_BATCH])
    touched = sorted({*range(start, end), *(sequence for _, sequence in revised)})

    found: list[Finding] = []
    tools: dict[tuple[UUID, int], list[ToolUse]] = {}
    added: Counter = Counter()
    for event in session.events.filter(sequence__in=touched).defer("clipped_json", "text").iterator(20):
        if not event.deleted:
            found += _content_findings(session, event)
        tools[event.id, event.version] = tool_uses.rows_of(session, event)
        if max(start, state.counted_until) <= event.sequence < end:
            at = event.occurred_at
            added[at.replace(minute=at.minute // 15 * 15, second=0, microsecond=0)] += 1
    ranges = _affected_ranges(touched)
    for first, last in ranges:
        found += _relation_findings(session, first, last)

    with transaction.atomic():
        current = Session.objects.select_for_update(no_key=True).defer("metadata").filter(pk=session.pk).first()
        if current is None:
            return False
        if current.purged_at is None:
            _replace_findings(session, touched, ranges, found)
            _replace_tool_uses(tools)
            _add_activity(session, added)
        state.next_sequence = end
        state.revision_cursor = revised[-1][0] if revised else state.revision_cursor
        state.save()
        is_at_end = end == current.next_sequence and state.reader_version == current.reader_version
        if current.purged_at or (is_at_end and state.revision_cursor == change_cursor(session)):
            Session.objects.filter(pk=session.pk).update(unchecked=False)
    return end < session.next_sequence or len(revised) == _EVENT_BATCH


def _finding(session: Session, event: Event, kind: str, *, has_fix: bool) -> Finding:
    place = {"session": session, "event_id": event.id, "sequence": event.sequence, "version": event.version}
    return Finding(space_id=session.space_id, kind=kind, has_fix=has_fix, **place)


def _content_findings(session: Session, event: Event) -> list[Finding]:
    """Return the findings of the event alone. A fix that its neighbours rule out is refused when it is asked for."""
    kinds = checks.content_findings(event)
    return [_finding(session, event, kind, has_fix=repairs.has_fix(event, kind, [], set())) for kind in kinds]


def _affected_ranges(sequences: list[int]) -> list[tuple[int, int]]:
    """Return the merged ranges of sequences in which a change to these events can affect others."""
    ranges: list[tuple[int, int]] = []
    for sequence in sequences:
        first = sequence - REACH
        if ranges and first <= ranges[-1][1]:
            first, _ = ranges.pop()
        ranges.append((first, sequence + REACH))
    return ranges


def _relation_findings(session: Session, first: int, last: int) -> list[Finding]:
    """Return the findings in a range that depend on neighbouring events: unpaired calls and doubled events."""
    events = checks.events_around(session, first, last)
    unpaired = pairing.unpaired_tool_ids(events)
    found = []
    doubled = {event.sequence for before, event in pairwise(events) if checks.is_doubled(before, event)}
    last_non_tool = max((event.sequence for event in events if event.role != "tool"), default=0)
    for event in (each for each in events if first <= each.sequence <= last):
        for kind in _RELATIONS:
            loose_ids = unpaired[event.sequence].get(kind, set())
            if loose_ids or (kind == Kind.DOUBLED and event.sequence in doubled):
                found.append(_finding(session, event, kind, has_fix=repairs.has_fix(event, kind, events, loose_ids)))
                if kind == Kind.UNANSWERED and event.sequence >= last_non_tool and event.route == Route.API:
                    found[-1].shown_from = min(event.occurred_at, event.written_at) + _TOOL_GRACE
    return found


def _replace_findings(
    session: Session, touched: list[int], ranges: list[tuple[int, int]], found: list[Finding]
) -> None:
    """Store the new findings, and delete those that no longer hold.

    One that is found again keeps its row, and with it its id and whether it is ignored.
    """
    stored = Finding.objects.filter(session=session)
    looked_at = stored.filter(sequence__in=touched)
    for sequence_range in ranges:
        looked_at |= stored.filter(sequence__range=sequence_range, kind__in=_RELATIONS)
    again = {(each.event_id, each.version, each.kind) for each in found}
    gone = [each.id for each in looked_at if (each.event_id, each.version, each.kind) not in again]
    if gone:
        Finding.objects.filter(id__in=gone).delete()
    # An erasure may have taken an event since it was read.
    still_there = dict(_versions([each.event_id for each in found])) if found else {}
    Finding.objects.bulk_create(
        [each for each in found if each.event_id in still_there],
        update_conflicts=True,
        unique_fields=["event", "kind"],
        update_fields=["version", "shown_from", "has_fix"],
    )


@PreparedValues
def _versions(event_ids: list[UUID]) -> QuerySet[Event, Any]:
    return Event.objects.filter(any_of("id", event_ids)).values_list("id", "version")


def _replace_tool_uses(by_version: dict[tuple[UUID, int], list[ToolUse]]) -> None:
    """Store the tool uses of the events that have not been changed, redacted or erased since they were read."""
    current = _versions([event_id for event_id, _ in by_version])
    tool_uses.replace({key[0]: by_version[key] for key in current if key in by_version})


def _add_activity(session: Session, added: Counter) -> None:
    stored = dict(Activity.objects.filter(session=session, quarter__in=added).values_list("quarter", "events"))
    rows = [
        Activity(space_id=session.space_id, session=session, quarter=quarter, events=count + stored.get(quarter, 0))
        for quarter, count in added.items()
    ]
    Activity.objects.bulk_create(
        rows, update_conflicts=True, unique_fields=["session", "quarter"], update_fields=["events"]
    )


def on_events_written(_: Session, events: list[Event]) -> None:
    """Have a correction checked at once. Appends wait for the beat: a check costs several times as much as one."""
    if any(event.version > 1 for event in events):
        enqueue_on_commit("workbench.tasks.inspect_sessions")


def delete_activity(session: Session) -> None:
    """Delete the activity counts of a session that is being purged."""
    Activity.objects.filter(session=session).delete()
