"""Database reads of a session's events and their revisions."""

from typing import Any

from django.db.models import QuerySet

from memoryui.lib.errors import NotFound
from sessions.models import MAX_COUNTED_TYPES, Event, EventContent, Revision, Session

MISSING = "There is no such event."
_CONTENT = [field.attname for field in EventContent._meta.fields]


def live_events(session: Session, event_type: str | None = None) -> QuerySet[Event]:
    """Return a session's events that are not deleted, in order, optionally of one type."""
    events = session.events.filter(deleted=False).defer("text", "clipped_json").order_by("sequence")
    return events if event_type is None else events.filter(type=event_type)


def count_events(session: Session, event_type: str | None = None) -> int:
    """Count live events from the session's counters, so that a long session costs no more than a short one."""
    if event_type is None:
        return session.event_count
    if event_type in session.type_counts or len(session.type_counts) < MAX_COUNTED_TYPES:
        return session.type_counts.get(event_type, 0)
    return live_events(session, event_type).count()


def event_page(session: Session, event_type: str | None, offset: int, limit: int) -> list[Event]:
    events = live_events(session, event_type)
    if count_events(session, event_type) == session.next_sequence:  # Nothing is left out, so an offset is a number.
        return list(events.filter(sequence__gte=offset)[:limit])
    return list(events[offset : offset + limit])


def last_events(session: Session, event_type: str | None, count: int) -> list[Event]:
    """Return the last `count` live events, oldest first.

    They are bounded by the session as it was read, so that they agree with its counters.
    """
    newest_first = live_events(session, event_type).filter(sequence__lt=session.next_sequence).reverse()
    return list(newest_first[:count])[::-1]


def get_event(session: Session, sequence: int, *, deleted_too: bool = False) -> Event:
    event = session.events.defer("text").filter(sequence=sequence).first()
    if event is None or (event.deleted and not deleted_too):
        raise NotFound(MISSING)
    return event


def content_of(source: EventContent) -> dict[str, Any]:
    """Return the `EventContent` fields of an event or a revision, by name."""
    return {name: getattr(source, name) for name in _CONTENT}


def snapshot(event: Event) -> Revision:
    """An unsaved revision that holds the event as it is."""
    return Revision(event=event, session_id=event.session_id, **content_of(event))


def revisions(event: Event) -> QuerySet[Revision] | list[Revision]:
    """Return an event's revisions, oldest first, the current one included."""
    return [snapshot(event)] if event.version == 1 else event.revisions.select_related("author").order_by("version")


def get_revision(event: Event, version: int) -> Revision:
    revision = snapshot(event) if version == event.version == 1 else event.revisions.filter(version=version).first()
    if revision is None:
        raise NotFound("The event has no such version.")
    return revision
