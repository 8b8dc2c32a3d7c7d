"""Places a reply: where and when it was first written, what it said then, and what it answered."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Case, F, OuterRef, QuerySet, Subquery, When

from memoryui.lib.errors import Invalid
from recall.services.indexing import searchable_text
from sessions.messages import parser
from sessions.models import Event, Revision, Session
from sessions.queries.events import content_of

NOT_REPLIES = ("user", "system", "tool")
_SCANNED = 200  # Events whose times are compared in one query.
_MAX_FORKS = 10  # Of a fork of a fork.
_MAX_STREAMED_VERSIONS = 200
_TURN_REACH = 500  # How many events before a reply its question may stand.


@dataclass(frozen=True)
class Moment:
    """A reply as the agent wrote it. `session` is the original one if the reply was copied into a fork."""

    session: Session
    sequence: int
    at: datetime
    text: str
    question: Event | None
    previous_sequence: int  # Of the last reply before the question, or -1.
    previous_at: datetime | None


def with_first_writing(events: QuerySet[Event]) -> QuerySet[Any]:
    """Annotate events with `first_written_at`, the time at which their first version was stored."""
    first = Revision.objects.filter(event=OuterRef("pk"), version=1).values("written_at")
    return events.annotate(first_written_at=Case(When(version=1, then=F("written_at")), default=Subquery(first)))


def position_at(session: Session, at: datetime) -> int:
    """Return how many events a session had at a time. They are stored in order, so it is found by halving."""
    events = with_first_writing(session.events.all()).order_by("sequence")
    low = 0
    high = session.next_sequence
    while high - low > _SCANNED:
        middle = (low + high) // 2
        written_at = events.filter(sequence__gte=middle).values_list("first_written_at", flat=True).first()
        if written_at and written_at <= at:
            low = middle
        else:
            high = middle
    later = events.filter(sequence__range=(low, high), first_written_at__gt=at)
    return next(iter(later.values_list("sequence", flat=True)[:1]), high)


def moment_of(session: Session, event: Event) -> Moment:
    """Return the moment of a reply. Raises `Invalid` for an event that is none."""
    if event.role in NOT_REPLIES:
        raise Invalid(f"Event {event.sequence} is a {event.role} message. Choose one of the agent's replies.")
    session = _original_session(session, event.sequence)
    events = with_first_writing(session.events.all())
    reply = events.get(sequence=event.sequence)
    nearby = events.filter(sequence__gte=reply.sequence - _TURN_REACH).order_by("-sequence")
    nearby = nearby.defer("text", "body_json", "clipped_json")
    question = nearby.filter(role="user", sequence__lt=reply.sequence).first()
    previous = nearby.filter(role="assistant", sequence__lt=(question or reply).sequence).first()
    return Moment(
        session=session,
        sequence=reply.sequence,
        at=reply.first_written_at,
        text=_as_first_finished(reply),
        question=question,
        previous_sequence=previous.sequence if previous else -1,
        previous_at=previous.first_written_at if previous else None,
    )


def _original_session(session: Session, sequence: int) -> Session:
    """Follow a fork's copy of an event back to the earliest session that has it and can still be read."""
    for _ in range(_MAX_FORKS):
        if session.forked_from_id is None or session.forked_at is None or sequence > session.forked_at:
            break
        origin = Session.objects.filter(id=session.forked_from_id, deleted_at=None, events__sequence=sequence).first()
        if origin is None:
            break
        session = origin
    return session


def _as_first_finished(reply: Event) -> str:
    """Return a reply's text before any correction. Versions that only continue it, as a stream's do, are its own."""
    if reply.version == 1:
        return searchable_text(reply)
    text = ""
    is_streaming = True
    for revision in reply.revisions.order_by("version")[:_MAX_STREAMED_VERSIONS].iterator(10):
        version = Event(**content_of(revision))
        parser.derive(version, revision.body)
        later = searchable_text(version)
        if not (is_streaming or later.startswith(text)):
            return text
        text = later
        is_streaming = parser.is_in_progress(revision.body)
    return searchable_text(reply)
