"""Lists the events and memories in which a correction's echoes may stand, in a bounded number of rows.

The events that come next in each session are read one by one. Beyond those, the search index names the candidates.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import reduce
from operator import or_
from typing import Any
from uuid import UUID

from django.db import connection, transaction
from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery, TextChoices

from memories.models import Memory, MemoryRevision, Origin, Source, Status
from recall import terms
from recall.models import Passage, Recall
from recall.services.indexing import term_id
from sessions.filters import lookup
from sessions.messages import rewriter
from sessions.models import NO_USER, Event, Session
from teams.models import Route
from workbench.echoes.corrections import MAX_BYTES, Correction
from workbench.echoes.removals import Removal
from workbench.influences.given import SEARCH_REACH

MAX_SESSIONS = 50  # Each of: the forks and sub-agents, those that were given a memory, and those below them.
NEXT_EVENTS = 150  # In each session.
MAX_INDEX_ROWS = 2000
MAX_CANDIDATES = 300
MAX_RECALLS = 1000
MAX_MEMORIES = 2000
MAX_TOTAL_BYTES = 3_000_000


class Place(TextChoices):
    """How an echo is related to the corrected event."""

    SESSION = "session", "Later in this session"
    FORK = "fork", "In a fork"
    SUB_AGENT = "subAgent", "In a sub-agent's session"
    MEMORY = "memory", "In what agents stored"
    RECALLED = "recalled", "In a session that was given a memory of it"


@dataclass(frozen=True)
class Stretch:
    """The events of one session from `start` on."""

    session: Session
    start: int
    place: Place
    searched_at: tuple[datetime, ...] = ()  # If only searches that named no session tie it to a memory: their times.

    def first(self, count: int) -> Q:
        """Return the condition for its first `count` events."""
        return Q(session=self.session.id, sequence__gte=self.start, sequence__lt=self.start + count)

    def includes(self, role: str, at: datetime) -> bool:
        """Return whether one of its events counts. Where a memory was given, only the agent's answers to it do."""
        if self.place != Place.RECALLED:
            return True
        follows_a_search = any(searched <= at <= searched + SEARCH_REACH for searched in self.searched_at)
        return role not in ("user", "system") and (follows_a_search or not self.searched_at)

    @property
    def length(self) -> int:
        return self.session.next_sequence - self.start


class Places:
    """Finds the candidates for one correction. `is_cut` says afterwards whether a limit was reached."""

    def __init__(self, session: Session, correction: Correction) -> None:
        self.session = session
        self.event = correction.event
        self.removals = correction.removals
        self.is_cut = False
        self._bytes_left = MAX_TOTAL_BYTES
        self.participant = self._speaker_at(session, self.event)
        self.stretches: dict[UUID, Stretch] = {}
        self._add_with_descendants([Stretch(session, self.event.sequence + 1, Place.SESSION)])
        self._add_with_descendants(self._given_a_memory())

    def _limited(self, rows: QuerySet, limit: int) -> list:
        found = list(rows[: limit + 1])
        self.is_cut |= len(found) > limit
        return found[:limit]

    @staticmethod
    def _speaker_at(session: Session, event: Event) -> str:
        """Return whose event it is. In a shared session, that is the person who spoke last."""
        if not session.guests:
            return session.participant
        speaker = _spoken_up_to(session.id, event.sequence).values_list("emitter_id", flat=True).first()
        return speaker or session.participant

    def _live_sessions(self) -> QuerySet[Session]:
        return Session.objects.filter(space=self.session.space_id, deleted_at=None)

    def _add_with_descendants(self, roots: list[Stretch]) -> None:
        """Add some stretches, and their sessions' forks and sub-agents' sessions at any depth."""
        found = {each.session.id: each for each in roots}
        newest = list(found)
        while newest:
            below = Session.objects.filter(Q(parent__in=newest) | Q(forked_from__in=newest), erased=False)
            unseen = below.exclude(id__in=[*found, *self.stretches]).order_by("created_at")
            children = self._limited(unseen, MAX_SESSIONS + len(roots) - len(found))
            for child in children:
                found[child.id] = self._stretch_of(child, found)
            newest = [child.id for child in children]
        is_shared = any(each.session.guests for each in roots)
        for key, stretch in found.items():
            if stretch.session.deleted_at is None and self._is_theirs(stretch, is_shared=is_shared):
                self.stretches[key] = stretch

    def _stretch_of(self, child: Session, found: dict[UUID, Stretch]) -> Stretch:
        original = found.get(child.forked_from_id) if child.forked_from_id else None
        if original is None:
            caller = found[child.parent_id] if child.parent_id else None
            if caller and caller.place == Place.RECALLED:
                return replace(caller, session=child, start=0)
            return Stretch(child, 0, Place.SUB_AGENT)
        if original.place == Place.RECALLED:
            was_forked_before = (child.forked_at or 0) + 1 < original.start
            return replace(original, session=child, start=child.next_sequence if was_forked_before else original.start)
        # A fork has its own copy of the corrected event, under the same number.
        start = self.event.sequence if original.place == Place.SESSION else original.start
        place = Place.SUB_AGENT if original.place == Place.SUB_AGENT else Place.FORK
        return Stretch(child, min(start, (child.forked_at or 0) + 1), place)

    def _is_theirs(self, stretch: Stretch, *, is_shared: bool) -> bool:
        """A sub-agent that names no user works for its parent's participant, if there is only one."""
        names_nobody = stretch.session.participants == [NO_USER] and not is_shared
        return names_nobody or self.participant in stretch.session.participants

    def _given_a_memory(self) -> list[Stretch]:
        """Return the other sessions that were given a memory made from the event, from that moment on."""
        sources = Source.objects.filter(event=self.event, memory__participant=self.participant)
        memory_ids = self._limited(sources.values_list("memory", flat=True), MAX_CANDIDATES)
        if not memory_ids or self.participant == NO_USER:
            return []
        recalls = Recall.objects.filter(memory_ids__overlap=memory_ids).order_by("-id")
        calls = self._limited(recalls.values_list("session", "position", "at"), MAX_RECALLS)
        starts = {key: position or 0 for key, position, _ in calls if key}  # The earliest stays.
        searched_at = tuple(at for key, _, at in calls if key is None)
        wanted = Q(id__in=starts)
        if searched_at:
            is_theirs = lookup.with_any_participant(self.session.space_id, [self.participant])
            wanted |= is_theirs & Q(active_at__gte=min(searched_at))
        others = self._live_sessions().filter(wanted).exclude(id__in=self.stretches)
        found = []
        for session in self._limited(others.order_by("-active_at"), MAX_SESSIONS):
            if self.participant in session.participants:
                times = () if session.id in starts else searched_at
                found.append(Stretch(session, starts.get(session.id, 0), Place.RECALLED, times))
        return found

    def events(self) -> Iterator[Event]:
        """Yield the participant's events that may hold removed words. The index is asked last, if at all."""
        stretches = list(self.stretches.values())
        near = reduce(or_, (each.first(NEXT_EVENTS) for each in stretches))
        yield from self._read(near & self._may_hold("body_json"))
        if indexed := self._from_index([each for each in stretches if each.length > NEXT_EVENTS]):
            yield from self._read(Q(id__in=indexed))

    def _read(self, condition: Q) -> list[Event]:
        """Return the events that meet a condition, as far as the limits on their number and size allow."""
        found = Event.objects.filter(condition, deleted=False).order_by("sequence")
        rows = found.values_list("id", "session", "size", "role", "occurred_at")
        ids = []
        for key, session_id, size, role, occurred_at in self._limited(rows, MAX_CANDIDATES):
            if not self.stretches[session_id].includes(role, occurred_at):
                continue
            if size > min(self._bytes_left, MAX_BYTES):
                self.is_cut = True
                continue
            ids.append(key)
            self._bytes_left -= size
        return self._own_events(ids)

    def _may_hold(self, *columns: str) -> Q:
        clues = {max(each.keys, key=len) for each in self.removals}
        return reduce(or_, (rewriter.may_hold(clue, *columns) for clue in sorted(clues)))

    def _from_index(self, stretches: list[Stretch]) -> list[UUID]:
        """Return the ids of the events beyond the next ones that the search index has under the removed words."""
        term_lists = {each for removal in self.removals for each in self._term_lists(removal)}
        if not stretches or not term_lists:
            return []
        # The space's passages are taken in no order and sorted here, so that the terms' index is the only plan.
        holding = Passage.objects.filter(reduce(or_, (Q(terms__contains=list(each)) for each in term_lists)))
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET LOCAL enable_seqscan = off")
            rows = self._limited(holding.values_list("sequence", "session", "event"), MAX_INDEX_ROWS)
            cursor.execute("SET LOCAL enable_seqscan = DEFAULT")
        starts = {each.session.id: each.start + NEXT_EVENTS for each in stretches}
        found = sorted({row for row in rows if row[1] in starts and row[0] >= starts[row[1]]})
        self.is_cut |= len(found) > MAX_CANDIDATES
        return [event_id for _, _, event_id in found[:MAX_CANDIDATES]]

    def _term_lists(self, removal: Removal) -> Iterator[tuple[int, ...]]:
        """Yield lists of index terms, of which an echo has one whole. A short or common value needs a neighbour."""
        own = terms.document_terms(removal.old)
        neighbours = removal.place.neighbours
        needs_neighbour = not removal.is_distinctive and neighbours and all(map(str.isalnum, neighbours))
        for wanted in [[*own, neighbour] for neighbour in neighbours] if needs_neighbour else [own]:
            if wanted:
                yield tuple(sorted({term_id(self.session.space_id, term) for term in wanted}))

    def _own_events(self, ids: list[UUID]) -> list[Event]:
        """Load events, without those of other people's turns in a shared session."""
        events = Event.objects.filter(id__in=ids).defer("text", "clipped_json")
        shared = [key for key, each in self.stretches.items() if each.session.guests]
        if shared:
            speaker = _spoken_up_to(OuterRef("session"), OuterRef("sequence")).values("emitter_id")[:1]
            turns = events.filter(session__in=shared).annotate(turn=Subquery(speaker))
            others = [
                key
                for key, session_id, turn in turns.values_list("id", "session", "turn")
                if (turn or self.stretches[session_id].session.participant) != self.participant
            ]
            events = events.exclude(id__in=others)
        return sorted(events, key=self.position)

    def position(self, event: Event) -> tuple[int, int]:
        """Return the key that sorts events session by session."""
        return list(self.stretches).index(event.session_id), event.sequence

    def memories(self) -> list[Memory]:
        """Return the memories that a program wrote for the participant and that may hold removed words."""
        theirs = Memory.objects.filter(space=self.session.space_id, participant=self.participant, status=Status.KEPT)
        if self.participant == NO_USER:
            theirs = theirs.filter(only_session_id__in=self.stretches)
        by_api = Exists(MemoryRevision.objects.filter(memory=OuterRef("pk"), version=1, route=Route.API))
        written = theirs.filter(Q(origin__in=[Origin.AGENT, Origin.VERBATIM]) | Q(by_api, origin=Origin.PERSON))
        ids = self._limited(written.order_by("-said_at").values_list("id", flat=True), MAX_MEMORIES)
        if not ids:
            return []
        holding = Memory.objects.filter(self._may_hold("content", "metadata"), id__in=ids)
        return self._limited(holding.prefetch_related("sources").order_by("-said_at", "id"), MAX_CANDIDATES)


def _spoken_up_to(session: Any, sequence: Any) -> QuerySet[Event]:
    """Return the events that people sent in a session up to a number, the latest first."""
    return Event.objects.filter(session=session, sequence__lte=sequence, emitter_type="user").order_by("-sequence")
