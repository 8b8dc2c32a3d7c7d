"""Database reads for the transcript: the events of a page, and which tool result belongs under which call."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import F, Q, QuerySet, prefetch_related_objects
from django.db.models.functions import Coalesce

from memoryui.lib.database.prepared import PreparedQuery, PreparedValues, any_of
from sessions.models import Event, Revision, Session

PAGE = 50
LONGEST_PAGE = 400  # With its hidden tool traffic.
LEAD_IN = 5  # Events shown ahead of the one that a permalink names.
REACH = 50  # How far back a result looks for its call. Ids repeat in real logs, so the nearest one wins.
LINK_COLUMNS = ("sequence", "type", "role", "call_ids", "result_ids", "occurred_at")

# Events that are likely to be nothing but tool traffic. Only reading a body tells for sure.
_TOOLS_ONLY = Q(role="tool") | Q(text="", has_more_than_text=True)


class Place(NamedTuple):
    """Where a call or a result is: its event, its call id, and how many with that id come before it in the event."""

    sequence: int
    id: str
    repeat: int


@dataclass
class Links:
    """The links between tool calls and results in a stretch of the transcript, and each event's previous time."""

    call_of: dict[int, int] = field(default_factory=dict)  # By sequence, for results that are shown under their call.
    answers: dict[Place, Place] = field(default_factory=dict)  # The call that each result answers.
    previous_time: dict[int, datetime] = field(default_factory=dict)


@dataclass(frozen=True)
class Window:
    """One page of the transcript: the sequence numbers from `first` to `last` that the filter lets through."""

    sequences: list[int]
    first: int
    last: int
    has_earlier: bool
    later: int  # Counted up to one past a page.


def _matching(session: Session, event_type: str | None) -> QuerySet[Event, int]:
    events = session.events.order_by("sequence")
    return (events if event_type is None else events.filter(type=event_type)).values_list("sequence", flat=True)


@PreparedValues
def _link_rows(session_id: UUID, first: int, last: int) -> QuerySet[Event, Any]:
    events = Event.objects.filter(session_id=session_id, sequence__gte=first, sequence__lte=last)
    return events.order_by("sequence").values_list(*LINK_COLUMNS)


def links(session: Session, sequences: list[int], event_type: str | None) -> Links:
    """Load the events around `sequences`, and work out their links."""
    starts = {sequence // REACH * REACH for sequence in sequences}
    if starts and max(starts) - min(starts) <= 4 * REACH:  # The stretches around them join, as those of a page do.
        return links_among(_link_rows(session.id, min(starts) - 2 * REACH, max(starts) + 2 * REACH), event_type)
    near = Q(pk__in=[])
    for start in starts:
        near |= Q(sequence__range=(start - 2 * REACH, start + 2 * REACH))
    return links_among(session.events.filter(near).order_by("sequence").values_list(*LINK_COLUMNS), event_type)


def links_among(rows: Iterable[Sequence[Any]], event_type: str | None = None) -> Links:
    """Work out the links among events that are given as rows of LINK_COLUMNS, in order."""
    found = Links()
    waiting: dict[str, list[Place]] = {}  # The last call of each id stays, so that a repeated result finds it too.
    types: dict[int, str] = {}
    previous = None
    run_start = 0  # Where the latest unbroken run of calling events began.
    for sequence, kind, role, calls, results, time in rows:
        if previous is not None:
            found.previous_time[sequence] = previous
        previous = time
        if not calls and not results:
            run_start = sequence + 1
            continue
        types[sequence] = kind
        for result in _places(sequence, results):
            queue = waiting.get(result.id)
            if not queue or sequence - queue[0].sequence > REACH:
                continue
            call = queue.pop(0) if len(queue) > 1 else queue[0]
            found.answers[result] = call
            if role == "tool" and len(results) == 1 and event_type in (None, types[call.sequence]):
                found.call_of[sequence] = call.sequence
        if results or not calls:
            run_start = sequence if calls else sequence + 1
        for call in _places(sequence, calls):
            # Calls without an id are answered in order, if they were made together. Otherwise the nearest one wins.
            earliest = run_start if call.id.startswith("name:") else sequence
            if call.id not in waiting or waiting[call.id][-1].sequence < earliest:
                waiting[call.id] = []
            waiting[call.id].append(call)
    return found


def _places(sequence: int, call_ids: list[str]) -> Iterator[Place]:
    seen: Counter[str] = Counter()
    for call_id in call_ids:
        yield Place(sequence, call_id, seen[call_id])
        seen[call_id] += 1


def count_later(session: Session, event_type: str | None, last: int, *, hides_tools: bool = False) -> int:
    """Count the events after `last`, up to one more than a page."""
    later = _matching(session, event_type).filter(sequence__gt=last)
    if hides_tools:
        later = later.filter(sequence__lte=last + LONGEST_PAGE).exclude(_TOOLS_ONLY)
    return later[: PAGE + 1].count()


def _first_page(sequences: QuerySet[Event, int], *, hides_tools: bool) -> list[int]:
    """Return as many of `sequences` as fill a page. Hidden tool traffic belongs to it, but takes no room."""
    if not hides_tools:
        return list(sequences[:PAGE])
    page = []
    shown = 0
    for sequence, is_hidden in sequences.annotate(hidden=_TOOLS_ONLY).values_list("sequence", "hidden")[:LONGEST_PAGE]:
        shown += not is_hidden
        if shown > PAGE:
            break
        page.append(sequence)
    return page


def window(
    session: Session,
    event_type: str | None,
    *,
    start: int = 0,
    before: int | None = None,
    continues: bool = False,
    hides_tools: bool = False,
) -> Window:
    """Return the page that begins at `start`, or the one that ends just ahead of `before`.

    `continues` says that earlier rows are on screen already.
    """
    matching = _matching(session, event_type)
    hides_tools = hides_tools and event_type is None  # Events of one type lie far apart, and each needs its links read.
    if before is None:
        sequences = _first_page(matching.filter(sequence__gte=start), hides_tools=hides_tools)
        last = sequences[-1] if sequences else min(start, session.next_sequence) - 1
    else:
        sequences = _first_page(matching.filter(sequence__lt=before).reverse(), hides_tools=hides_tools)[::-1]
        start = sequences[0] if sequences else 0
        last = min(before, session.next_sequence) - 1
    if sequences and start > 0 and not continues:
        # A result is shown under its call, so a page must not begin between the two.
        call_of = links(session, sequences, event_type).call_of
        if (earliest := min(call_of.get(sequence, sequence) for sequence in sequences)) < start:
            sequences = [*matching.filter(sequence__range=(earliest, start - 1)), *sequences]
            start = earliest
    has_earlier = start > 0 and matching.filter(sequence__lt=start).exists()
    later = count_later(session, event_type, last) if last + 1 < session.next_sequence else 0
    return Window(sequences, start, last, has_earlier, later)


def _shown_as(body: Coalesce, session_id: UUID, sequences: list[int], first: int, last: int) -> QuerySet[Event]:
    # Where most sessions are short, a plan may apply the list only afterwards. The bounds then keep a long one cheap.
    within = Event.objects.filter(session_id=session_id, sequence__gte=first, sequence__lte=last)
    events = within.filter(any_of(F("sequence"), sequences))
    annotated = events.annotate(shown_json=body, is_clipped=Q(clipped_json__isnull=False))
    return annotated.defer("body_json", "clipped_json", "text", "labels", "call_ids", "result_ids")


@PreparedQuery
def _clipped_events(session_id: UUID, sequences: list[int], first: int, last: int) -> QuerySet[Event]:
    return _shown_as(Coalesce("clipped_json", "body_json"), session_id, sequences, first, last)


@PreparedQuery
def _whole_events(session_id: UUID, sequences: list[int], first: int, last: int) -> QuerySet[Event]:
    return _shown_as(Coalesce("body_json", "clipped_json"), session_id, sequences, first, last)


def events_to_show(session: Session, sequences: set[int], *, whole: bool = False) -> dict[int, Event]:
    """Load events by sequence number, each annotated with `shown_json`.

    That is the body, cut short unless `whole`. A large body is then not even read.
    """
    load = _whole_events if whole else _clipped_events
    events = load(session.id, list(sequences), min(sequences), max(sequences)) if sequences else []
    for event in events:
        event.session = session
    # Only the row of a deleted event names who wrote its version.
    prefetch_related_objects([event for event in events if event.deleted], "author")
    return {event.sequence: event for event in events}


@PreparedQuery
def _latest_revision(session_id: UUID) -> QuerySet[Revision]:
    # Sorted by both columns of one index. By its id alone, the planner might walk all revisions from the newest.
    in_session = Revision.objects.filter(session_id__gte=session_id, session_id__lte=session_id)
    return in_session.order_by("-session_id", "-id").only("id")[:1]


def change_cursor(session: Session) -> int:
    """Return the id of the session's latest revision, to pass to `changed_since` later."""
    latest = _latest_revision.first(session.id)
    return latest.id if latest else 0


def changed_since(session: Session, cursor: int, first: int, last: int) -> tuple[list[int], int]:
    """The events from `first` to `last` that were edited after `cursor`, and the cursor to ask with next."""
    if change_cursor(session) <= cursor:  # As it is for nearly every poll.
        return [], cursor
    recent = Revision.objects.filter(session=session, id__gt=cursor).order_by("id")
    changes = list(recent.values_list("id", "event__sequence")[: 2 * PAGE])
    sequences = {sequence for _, sequence in changes if first <= sequence <= last + REACH}
    return sorted(sequences), changes[-1][0] if changes else cursor
