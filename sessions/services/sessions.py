"""Creates and edits sessions."""

from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils import timezone

from memoryui.lib import exact_json
from memoryui.lib.errors import Conflict, StaleVersion, error_location
from memoryui.lib.text import clean, one_line
from sessions import hooks, schedule
from sessions.filters import lookup, metadata_values
from sessions.models import MEMORY_API, Event, Revision, Session
from sessions.services import locking
from spaces import strategies as rules
from spaces.models import Space
from spaces.strategies import Strategy
from teams.access import Caller
from teams.services import audit

_INDEX_PREFIX = "//loc/"
_TITLE_LENGTH = 80


class SessionKeyTaken(Conflict):
    def __init__(self, existing: Session) -> None:
        super().__init__("A session in this space has this deduplication key already.", loc=("deduplicationKey",))
        self.existing = existing


@transaction.atomic
def create_session(
    space: Space,
    *,
    participant: str,
    description: str | None = None,
    metadata: dict[str, Any] | None = None,
    deduplication_key: str | None = None,
    strategies: list[Strategy] | None = None,
    parent: Session | None = None,
) -> Session:
    """Create a session of the memory API. With no strategies, it gets the space's default."""
    session = Session(
        space=space,
        participant=participant,
        description=description,
        metadata=metadata,
        deduplication_key=deduplication_key,
        strategies=strategies or space.default_strategies,
        parent=parent and locking.lock(parent),  # So that it cannot slip past an erasure of the parent.
    )
    if existing := locking.holder_of_key(session):
        raise SessionKeyTaken(existing)
    return insert(session)


def session_from_outside(space: Space, **fields: Any) -> tuple[Session, bool]:
    """Get or create the session that another protocol knows by an outside id. Returns it, and whether it is new.

    `fields` are those of `build_from_outside`.
    """
    return get_or_insert(build_from_outside(space, **fields))


def build_from_outside(
    space: Space,
    *,
    protocol: str,
    participant: str,
    outside_id: str,
    guests: list[str] | None = None,
    description: str | None = None,
    metadata: dict[str, Any] | None = None,
    created_at: datetime | None = None,
    parent: Session | None = None,
    off_record: bool = False,
) -> Session:
    """Return an unsaved session of another protocol, or of an import. It gets no strategy that deletes."""
    assert protocol != MEMORY_API
    return Session(
        space=space,
        protocol=protocol,
        participant=participant,
        outside_id=outside_id,
        guests=guests or [],
        parent=parent,
        off_record=off_record,
        description=description,
        metadata=metadata,
        created_at=created_at or timezone.now(),
        strategies=rules.without_deleting(space.default_strategies),
    )


@transaction.atomic
def get_or_insert(session: Session) -> tuple[Session, bool]:
    """Save a session from outside, unless a live one has its outside id. Returns either, and whether it is new."""
    existing = locking.holder_of_outside_id(session)
    return (existing, False) if existing else (insert(session), True)


def insert(session: Session) -> Session:
    """Validate and save a new session, with its schedule and its search row."""
    prepare(session)
    session.save(force_insert=True)
    lookup.build_row(session).save(force_insert=True)
    metadata_values.add(session)
    return session


def prepare(session: Session) -> None:
    """Validate a new session, and fill in what follows from its fields. Saves nothing."""
    _check_metadata(session.metadata)
    session.active_at = session.created_at
    session.is_index = _looks_like_index(session)
    schedule.reschedule(session)


def _looks_like_index(session: Session) -> bool:
    return session.next_sequence == 0 and (session.description or "").startswith(_INDEX_PREFIX)


def _check_metadata(metadata: dict[str, Any] | None) -> None:
    with error_location("metadata"):
        exact_json.dumps_within(metadata, what="The metadata", setting="MAX_METADATA_BYTES")


@transaction.atomic
def update_session(caller: Caller, session: Session, *, if_version: int | None = None, **fields: Any) -> Session:
    """Replace any of `description`, `metadata` and `strategies`."""
    session = locking.lock(session)
    if if_version is not None and if_version != session.version:
        raise StaleVersion(f"The session is at version {session.version}, not {if_version}.")
    if not fields:
        return session
    _check_metadata(fields.get("metadata"))
    _check_executed(session, fields.get("strategies", []))
    if fields.get("description", session.description) != session.description:
        session.described_by = None
    for name, value in fields.items():
        setattr(session, name, value)
    session.version += 1
    session.is_index = _looks_like_index(session)
    schedule.reschedule(session)
    session.save()
    if fields.keys() - {"strategies"}:
        lookup.build_row(session).save()
    if "metadata" in fields:
        metadata_values.replace(session)
    audit.record(caller, "session.updated", space_id=session.space_id, session_id=session.id, fields=sorted(fields))
    return session


def add_guests(session: Session, people: list[str]) -> Session:
    """Add the people who have joined a dialogue since it was last imported."""
    session = locking.lock(session)
    session.guests += [person for person in people if person not in session.participants]
    session.save(update_fields=["guests"])
    lookup.build_row(session).save()
    return session


def name_participant(session: Session, participant: str) -> Session:
    """Replace a session's anonymous participant with a real one, also in the events that they wrote."""
    session = locking.lock(session)
    said = {"emitter_type": "user", "emitter_id": session.participant}
    session.events.filter(speaker=session.participant).update(speaker=clean(participant))
    session.events.filter(**said).update(emitter_id=participant)
    Revision.objects.filter(session=session, **said).update(emitter_id=participant)
    session.participant = participant
    session.save(update_fields=["participant"])
    lookup.build_row(session).save()
    # Search knows a speaker by their id too.
    hooks.events_rederived(session, list(session.events.filter(emitter_type="user", emitter_id=participant)))
    return session


def _check_executed(session: Session, strategies: list[Strategy]) -> None:
    """Refuse changes to a type of strategy that has already run for this session."""
    for strategy in strategies:
        record = session.executed.get(strategy["type"])
        # A rule that repeats is never over, so it can be changed into another that repeats.
        still_open = record and rules.repeats(strategy) and any(map(rules.repeats, record["strategies"]))
        if record and not still_open and not any(exact_json.same(strategy, ran) for ran in record["strategies"]):
            raise Conflict(f"{strategy['type']} has run for this session, so its settings can no longer change.")


def title_from_event(session: Session, event: Event | None) -> None:
    """Title a session with the start of an event's text. The title then follows corrections of that event."""
    set_title(session, event)
    session.save(update_fields=["description", "described_by"])
    lookup.build_row(session).save()


def set_title(session: Session, event: Event | None) -> None:
    """Like `title_from_event`, but saves nothing."""
    if event is not None:
        session.described_by = event.sequence
    if event is None or event.deleted:
        session.description = None
    else:
        session.description = one_line(event.text, _TITLE_LENGTH) or None


def first_words(events: list[Event]) -> Event | None:
    """Return the first event in which a user says something."""
    return next((event for event in events if event.role == "user" and event.text), None)
