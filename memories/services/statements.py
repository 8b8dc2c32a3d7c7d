"""Traces a statement back through the versions and the copies of its event, to find when it was first made.

A statement is the same one after an edit of the words around it, after its event is deleted and restored, and in the
copy that a fork or a repeated import makes. Said in another event, it is a new one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from django.db.models import Q, QuerySet

from memories import queries
from memories.models import Memory, Skipped, Source
from memories.passages import Passage
from memories.services import persistence
from memoryui.lib.text import clean
from sessions.messages import parser
from sessions.models import Event, EventContent, Session
from teams.models import Route


@dataclass(frozen=True)
class Statement:
    """When something was first said and stored, and whether it may still give a memory."""

    said_at: datetime  # When the participant said it.
    heard_at: datetime  # When this server first stored the words. People's decisions are compared with this.
    begun_at: datetime  # When this server first stored its event, or the event that this is a copy of.
    is_skipped: bool = False  # Its memories were deleted before it was read.
    is_corrected: bool = False  # The event that it was copied from no longer says it.
    is_imported: bool = False
    is_from_purged_import: bool = False  # An earlier import had brought it, and that session has been purged.


def text_of(version: EventContent) -> str:
    """Return the text of one version of an event. A deleted version has none."""
    return "" if version.deleted else clean(parser.read(version, version.body).text)


def is_copy(session: Session, event: Event) -> bool:
    """Whether forking made the event."""
    return session.forked_at is not None and event.sequence <= session.forked_at


def _imported_before(session: Session) -> QuerySet[Session]:
    """The sessions that earlier imports made of the same conversation, and that have since been deleted."""
    return Session.objects.filter(
        space_id=session.space_id,
        protocol=session.protocol,
        participant=session.participant,
        outside_id=session.outside_id,
        deleted_at__isnull=False,
    ).exclude(pk=session.pk)


class StatementTracer:
    """Finds the statements of events. It keeps what it has read, so it serves one transaction only."""

    def __init__(self) -> None:
        self._versions: dict[Event, list[tuple[EventContent, str]]] = {}
        self._originals: dict[Event, Event | None] = {}
        self._skipped: dict[Event, int] = {}
        self._deleted_imports: dict[Session, list[Session]] = {}

    def expect(self, events: list[Event]) -> None:
        """Read in one query what tracing these events would ask for one by one."""
        self._skipped |= dict.fromkeys(events, 0)
        versions = dict(Skipped.objects.filter(event__in=events).values_list("event", "version"))
        self._skipped |= {event: versions[event.id] for event in events if event.id in versions}

    def trace(self, event: Event, passage: Passage) -> Statement:
        """Return the statement that `passage` makes in the event, dated by its earliest version or original."""
        first = self._first_version_with(event, passage)
        if event not in self._skipped:
            self.expect([event])
        earliest = self._versions_of(event)[0][0]
        statement = Statement(
            said_at=event.occurred_at,
            heard_at=first.written_at,
            begun_at=earliest.written_at,
            is_skipped=first.version <= self._skipped[event],
            is_imported=earliest.route == Route.IMPORT,
        )
        original = self.original_of(event)
        if original is None:
            return self._without_original(statement, event, is_altered=first.version > 1)
        inherited = self.trace(original, passage)
        if first.version > 1:
            return replace(statement, begun_at=inherited.begun_at)
        inherited = replace(inherited, is_skipped=statement.is_skipped or inherited.is_skipped)
        exact = next((version for version, text in self._versions_of(event) if passage.stands_in(text)), earliest)
        if exact.version > 1:  # However little was altered, it may be another fact, and it goes with its fork.
            return replace(inherited, heard_at=exact.written_at, is_corrected=False)
        is_gone = original.deleted or not passage.stands_in(original.text)
        return replace(inherited, is_corrected=is_gone or inherited.is_corrected)

    def trace_source(self, event: Event, source: Source) -> Statement:
        """The statement that a source of the event quotes."""
        cited = next((text for version, text in self._versions_of(event) if version.version == source.version), "")
        text = cited if source.quote in cited else source.quote
        start = text.find(source.quote)
        return self.trace(event, Passage.at(text, (start, start + len(source.quote))))

    def _without_original(self, statement: Statement, event: Event, *, is_altered: bool) -> Statement:
        """Date a statement back as far as is still known, if its event is a copy of one that has been purged."""
        if is_copy(event.session, event):
            begun_at = min(event.occurred_at, event.session.created_at)
        elif purged := [
            each for each in self._earlier_imports(event) if each.purged_at and event.sequence < each.next_sequence
        ]:
            begun_at = min(each.created_at for each in purged)
            statement = replace(statement, is_from_purged_import=not is_altered)
        else:
            return statement
        return replace(statement, begun_at=begun_at, heard_at=statement.heard_at if is_altered else begun_at)

    def original_of(self, event: Event) -> Event | None:
        """The event that this one is a copy of, in a fork or by a repeated import."""
        if event not in self._originals:
            self._originals[event] = self._find_original(event.session, event)
        return self._originals[event]

    def _find_original(self, session: Session, event: Event) -> Event | None:
        if is_copy(session, event):
            return Event.objects.filter(session=session.forked_from_id, sequence=event.sequence).first()
        if not (earlier := self._earlier_imports(event)):
            return None
        same = Event.objects.filter(session__in=earlier, outside_id=event.outside_id)
        return same.order_by("session__deleted_at").last()

    def _earlier_imports(self, event: Event) -> list[Session]:
        """The deleted sessions that held the event's conversation before an import brought the event."""
        session = event.session
        first = self._versions_of(event)[0][0]
        if first.route != Route.IMPORT or session.outside_id is None or event.outside_id is None:
            return []
        if session not in self._deleted_imports:
            self._deleted_imports[session] = list(_imported_before(session))
        return [
            each for each in self._deleted_imports[session] if each.deleted_at and each.deleted_at <= first.written_at
        ]

    def originals_of(self, event: Event) -> Iterator[Event]:
        """The event's original, that one's original, and so on."""
        original = self.original_of(event)
        while original is not None:
            yield original
            original = self.original_of(original)

    def _versions_of(self, event: Event) -> list[tuple[EventContent, str]]:
        if event not in self._versions:
            earlier = event.revisions.filter(version__lt=event.version).order_by("version") if event.version > 1 else ()
            self._versions[event] = [*((each, text_of(each)) for each in earlier), (event, event.text)]
        return self._versions[event]

    def _first_version_with(self, event: Event, passage: Passage) -> EventContent:
        earlier = self._versions_of(event)[:-1]
        return next((version for version, text in earlier if passage.was_said_in(text)), event)


def fill_in_times(source: Source, memory: Memory) -> None:
    """Give a source that has no times yet those of its statement."""
    if source.heard_at is not None:
        return
    if source.event is None:
        source.said_at = memory.said_at
        source.heard_at = memory.created_at
    else:
        statement = StatementTracer().trace_source(source.event, source)
        source.said_at = statement.said_at
        source.heard_at = statement.heard_at
    source.save(update_fields=["said_at", "heard_at"])


def forks_with(session: Session, sequence: int) -> list[Session]:
    """The forks that have a copy of an event, and their forks."""
    forks = list(session.forks.filter(forked_at__gte=sequence))
    return forks + [descendant for fork in forks for descendant in forks_with(fork, sequence)]


def gather_copies(session: Session, event: Event) -> None:
    """Move the sources that cite copies of an event, which has just changed, to the event itself.

    They are one statement, so the change must reach those memories too. What a fork altered stays the fork's own.
    """
    copies = Q(event__session__in=forks_with(session, event.sequence), sequence=event.sequence)
    if session.outside_id is not None and event.outside_id is not None:
        copies |= Q(event__session__in=_imported_before(session), event__outside_id=event.outside_id)
    elif not session.forks.exists():
        return
    # An extraction that reads a copy at this moment either is seen here, or waits and then sees the change.
    persistence.lock_participants(session.space_id, session.participants)
    sources = list(Source.objects.filter(copies).exclude(queries.UNSETTLED).select_related("memory"))
    if not sources:
        return
    before = event.revisions.get(version=event.version - 1)
    text = text_of(before)
    for source in sources:
        start = text.find(source.quote) if source.quote else -1
        if start >= 0:
            _move(source, event, before.version, start)


def _move(source: Source, event: Event, version: int, start: int) -> None:
    """Point a source at `event`, or delete it if its memory cites that event already."""
    if Source.objects.filter(memory=source.memory, event=event).exists():
        source.delete()
        return
    fill_in_times(source, source.memory)
    source.session_id = event.session_id
    source.event = event
    source.sequence = event.sequence
    source.version = source.accepted_version = version
    source.start = start
    source.save()


def skip_outdated_copies(session: Session) -> None:
    """Before a purge, note which copies in forks were corrected here, since nothing will show it afterwards."""
    for event in session.events.filter(version__gt=1).only("sequence", "text", "deleted"):
        forks = forks_with(session, event.sequence)
        copies = Event.objects.filter(session__in=forks, sequence=event.sequence, version=1)
        outdated = copies if event.deleted else copies.exclude(text=event.text)
        Skipped.objects.bulk_create(
            [Skipped(event_id=key, version=1) for key in outdated.values_list("id", flat=True)], ignore_conflicts=True
        )
