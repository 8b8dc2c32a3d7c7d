"""An archive's sessions and memories as rows. They keep their versions and authors, which no ordinary write can set."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any
from uuid import UUID, uuid5

from django.db.models import Model
from django.utils import timezone
from rest_framework.exceptions import ValidationError

from connectors.archive.layout import row_of
from connectors.intake import Added, Erased
from connectors.report import Report
from memories import wording
from memories.models import Memory, MemoryRevision, Progress, Source, Status, Summary
from memories.services import runs, writing
from memoryui.lib import exact_json, times, together
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean, fold
from recall.services import indexing
from sessions import lookup, messages, schedule, tombstones
from sessions.models import Event, Revision, Session
from sessions.queries.transcript import change_cursor
from sessions.services import locking, trash
from sessions.services.events import count_event
from spaces import strategies
from spaces.models import Space
from teams.models import User

_BATCH, _BATCH_BYTES = 500, 1 << 24
Line = dict[str, Any]


class Origin:
    """How the archive's ids map onto this server."""

    def __init__(self, space: Space, authors: dict[str, Any], report: Report) -> None:
        self.space, self.report, self.names = space, report, authors
        self.erased: set[UUID] = set()  # Sessions and events that were left out, by the archive's ids.
        self._authors: dict[UUID, UUID] = {}

    def other_id(self, key: UUID) -> UUID:
        return uuid5(self.space.id, str(key))

    def find(self, model: type[Model], key: UUID | None) -> UUID | None:
        """The id that a row of the archive has in this space, if it is here."""
        within = {"session__space" if model is Event else "space": self.space}
        found = model._default_manager.filter(id__in=[key, self.other_id(key)], **within) if key else None
        return None if found is None else found.values_list("id", flat=True).first()

    def free_id(self, model: type[Model], key: UUID) -> UUID:
        return self.other_id(key) if model._default_manager.filter(id=key).exists() else key

    def author(self, key: UUID | None) -> UUID | None:
        """One who has no account here gets a bare name, which cannot sign in and is in no team."""
        if key is not None and key not in self._authors:
            name, known = clean(str(self.names.get(str(key), "Unknown")))[:100], User.objects.filter(id=key).first()
            is_same = known and (str(known)[:100] == name or known.memberships.filter(team=self.space.team_id).exists())
            own = key if known is None or is_same else self.other_id(key)
            stand_in = {"email": f"{own}@archived.invalid", "name": name, "is_active": False, "password": "!"}
            if User.objects.get_or_create(id=own, defaults=stand_in)[1]:
                return own  # Not remembered yet: this session may still be rolled back.
            self._authors[key] = own
        return key and self._authors[key]


def _object(value: Any, what: str, setting: str = "MAX_METADATA_BYTES") -> str:
    if not isinstance(value, dict):
        raise Invalid(f"{what} is not a JSON object.")
    return exact_json.dumps_within(value, what=what, setting=setting)


def _check(session: Session) -> None:
    _object(session.metadata or {}, "The metadata")
    if not (isinstance(session.guests, list) and all(isinstance(each, str) for each in session.guests)):
        raise Invalid("The session's guests are not valid.")
    try:
        shape = strategies.strategy_list()
        session.strategies = shape.run_validation(session.strategies)
        for record in session.executed.values():
            times.from_wire(record["at"])
            record["events"], record["tokens"] = int(record["events"]), int(record["tokens"])
            record["strategies"] = shape.run_validation(record["strategies"])
    except (ValidationError, AttributeError, LookupError, TypeError, ValueError):
        raise Invalid("The session's strategies are not valid.") from None


def load_session(origin: Origin, guard: tombstones.Guard, head: Line, lines: Iterator[Line]) -> Added | None:
    given: Session = row_of(head)
    _check(given)
    gone = guard.erased_among(given.participants, given.created_at)
    if gone == set(given.participants) or {given.parent_id, given.forked_from_id} & origin.erased:
        origin.erased.add(given.id)
        raise Erased
    given.space, end = origin.space, given.next_sequence
    if present := origin.find(Session, given.id):
        session = locking.lock_live_or_trashed(Session(id=present, space=origin.space))
    else:
        session = _insert(origin, guard, given, gone)
    start = session.next_sequence if present else 0
    added = [] if session.deleted_at and present else _load_events(origin, guard, session, lines, start, end)
    if present and not added:
        origin.report.unchanged += 1
        return None
    session.next_sequence, session.active_at = max(start, end), max(session.active_at, given.active_at)
    session.token_count, session.unchecked = max(session.token_count, given.token_count), end > 0
    if not present:
        _derived(session, head, with_summary=not guard.is_needed)
    for dropped in [] if session.deleted_at or present else trash.drop_spent_strategies(session):
        origin.report.note(f"Dropped the rule “{strategies.sentence(dropped)}” where it had run or was due.")
    schedule.reschedule(session)
    session.save()
    origin.report.sessions += not present
    origin.report.events += len(added)
    return Added(session, not present, added)


def _insert(origin: Origin, guard: tombstones.Guard, session: Session, gone: set[str]) -> Session:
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
    elif session.purged_at is None and (days := origin.space.purge_after_days) is not None:
        session.purge_at = timezone.now() + timedelta(days=days)
    session.save(force_insert=True)
    lookup.of(session).save(force_insert=True)
    return session


def _derived(session: Session, head: Line, *, with_summary: bool) -> None:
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


def _batches(lines: Iterator[Line]) -> Iterator[list[tuple[Line, list[Line]]]]:
    """Events with their revisions, few enough to hold in memory."""
    batch: list[tuple[Line, list[Line]]] = []
    size = 0
    for data in lines:
        if data["is"] == "event" and (len(batch) == _BATCH or size > _BATCH_BYTES):
            yield batch
            batch, size = [], 0
        if data["is"] == "event":
            batch.append((data, []))
        elif data["is"] == "revision" and batch:
            batch[-1][1].append(data)
        else:
            raise Invalid(f"A {data['is']} does not belong here.")
        size += data["size"]
    if batch:
        yield batch


def _content(origin: Origin, guard: tombstones.Guard, data: Line) -> Any:
    row = row_of(data)
    row.body = guard.censored(data.get("body"))
    row.body_json, row.author_id = (
        _object(row.body, "The event's body", "MAX_EVENT_BYTES"),
        origin.author(row.author_id),
    )
    return row


def _load_events(
    origin: Origin, guard: tombstones.Guard, session: Session, lines: Iterator[Line], start: int, end: int
) -> list[int]:
    added: list[int] = []
    for batch in _batches(lines):
        events, revisions, unread = [], [], []
        for data, history in batch:
            event: Event = _content(origin, guard, data)
            messages.derive(event, event.body)
            if (
                event.sequence >= end
                or [each.get("version") for each in history] != [*range(1, len(history) + 1)]
                or len(history) != (event.version if event.version > 1 else 0)
            ):
                raise Invalid(f"Event {event.sequence} does not agree with its session or its revisions.")
            speakers = [event.speaker, event.emitter_id or ""] if event.role == "user" else []
            if guard.erased_among(speakers, event.written_at):
                origin.erased.add(event.id)
            elif event.sequence >= start:
                event.session = session
                events.append(event)
                unread += [event] if data.get("reread") else []
                revisions += [(event, _content(origin, guard, each)) for each in history]
        taken = set(Event.objects.filter(id__in=[each.id for each in events]).values_list("id", flat=True))
        for event in events:
            event.id = origin.other_id(event.id) if event.id in taken else event.id
            session.byte_count += event.size
            count_event(session, event, +1)
        for event, revision in revisions:
            revision.event, revision.session, revision.reason = event, session, guard.censored(revision.reason)
            session.byte_count += len(revision.body_json.encode())
        Event.objects.bulk_create(events)
        Revision.objects.bulk_create(revision for _, revision in revisions)
        together.insert(indexing.passages_of(session, events))
        if unread:
            runs.reread(session, unread)
        added += [event.sequence for event in events]
    return added


def load_memory(
    origin: Origin, guard: tombstones.Guard, head: Line, lines: Iterator[Line]
) -> tuple[UUID, dict[str, UUID | None]] | None:
    """Its id here, and the archive's ids of the memories that it points at. None if it is not added."""
    memory: Memory = row_of(head)
    rows = [row_of(each) for each in lines]
    revisions = [each for each in rows if isinstance(each, MemoryRevision)]
    cited = [each for each in rows if isinstance(each, Source)]
    if [each.version for each in revisions] != [*range(1, len(revisions) + 1)] or len(revisions) != memory.version:
        raise Invalid("The memory does not agree with its revisions.")
    sources = [each for each in cited if not {each.session_id, each.event_id} & origin.erased]
    if (
        origin.find(Memory, memory.id)
        or guard.erased_among([memory.participant], memory.created_at)
        or (cited and not sources)
    ):
        return None
    for source in sources:
        session_id, event_id = origin.find(Session, source.session_id), origin.find(Event, source.event_id)
        if session_id is None or (
            source.event_id
            and not Event.objects.filter(id__in=[event_id], session=session_id, version__gte=source.version).exists()
        ):
            raise Invalid("An event that the memory rests on was not restored.")
        source.session_id, source.event_id, source.quote = session_id, event_id, clean(guard.censored(source.quote))
    links = {name: getattr(memory, name) for name in ("superseded_by_id", "resembles_id")}
    memory.id, memory.space = origin.free_id(Memory, memory.id), origin.space
    memory.only_session_id = origin.find(Session, memory.only_session_id) or memory.only_session_id
    memory.superseded_by = memory.resembles = None
    versions: list[Memory | MemoryRevision] = [memory, *revisions]
    for each in versions:
        _object(each.metadata or {}, "The metadata")
        each.content, each.metadata = guard.censored([each.content, each.metadata])
        each.fingerprint = wording.fingerprint(each.content, memory.salt)
    memory.folded = fold(memory.content)
    writing.lock_participants(origin.space.id, [memory.participant])
    if memory.status == Status.KEPT and writing.kept_twin(memory):
        return None
    memory.save(force_insert=True)
    for revision in revisions:
        revision.author_id, revision.reason = origin.author(revision.author_id), guard.censored(revision.reason)
    for row in rows:
        row.memory = memory
    MemoryRevision.objects.bulk_create(revisions)
    Source.objects.bulk_create(sources)
    indexing.index_memory(memory)
    return memory.id, links
