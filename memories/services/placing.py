"""Decides what a window's candidates do to what is known: new memories, more sources, supersession, or nothing."""

from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet

from memories import hooks, queries, wording
from memories.extractors.base import Candidate, Decision, Window
from memories.models import Forgetting, Memory, MemoryRevision, Origin, Skipped, Source, Status
from memories.services import writing
from sessions.models import Event, participant_hash
from teams.access import Caller

_COMPARED = 300  # A participant's newest memories, among which the model's context and look-alikes are sought.
_SHOWN_TO_MODEL = 30
_LOOKS_ALIKE = 0.7
_IS_A_REWORDING = 0.5


def _own(window: Window, participant: str) -> QuerySet[Memory]:
    return Memory.objects.filter(
        space_id=window.session.space_id,
        participant=participant,
        only_session_id=window.only_session_id,
        scope=window.scope.get("scope"),
    ).exclude(origin=Origin.AGENT)


def known_memories(window: Window) -> list[Memory]:
    """What the model is told, closest in wording first. Stale ones are left out: it must derive those afresh."""
    said = wording.words(" ".join(event.text[:2000] for event in window.events))
    standing = (Q(status=Status.KEPT) & ~queries.has_unsettled_source()) | Q(status=Status.REJECTED)
    found = [
        memory
        for speaker in window.speakers
        for memory in _own(window, speaker).filter(standing).order_by("-said_at")[:_COMPARED]
    ]
    found.sort(key=lambda memory: -len(said & (words := wording.words(memory.content))) / (len(words) or 1))
    return found[:_SHOWN_TO_MODEL]


class Placer:
    """For one window, inside one transaction that holds the session's lock and its speakers'."""

    def __init__(self, caller: Caller, window: Window, origin: Origin, options: dict[str, Any]) -> None:
        self.caller, self.window, self.origin, self.options = caller, window, origin, options
        self.earlier_sources = list(Source.objects.filter(event__in=window.events).order_by("id"))
        self.placed: dict[int, list[Memory]] = {}  # By sequence.
        self._recent: dict[str, list[tuple[frozenset[str], Any]]] = {}
        hashes = {participant_hash(speaker): speaker for speaker in window.speakers}
        forgettings = Forgetting.objects.filter(space_id=window.session.space_id, participant_hash__in=hashes)
        self.forgotten_until = {hashes[each.participant_hash]: each.at for each in forgettings}
        self.skipped = set(Skipped.objects.filter(event__in=window.events).values_list("event", "version"))

    def place(self, candidate: Candidate, owner: str | None = None) -> Decision:
        outcome, why, memory = self._place(candidate, owner or self.window.speaker_of(candidate.event) or "")
        if memory is not None and outcome != "dropped":
            self.placed.setdefault(candidate.event.sequence, []).append(memory)
        return Decision(outcome, why, candidate.content, candidate.event.sequence, str(memory.id) if memory else None)

    def _place(self, candidate: Candidate, speaker: str) -> tuple[str, str, Memory | None]:
        event, own = candidate.event, _own(self.window, speaker)
        if speaker in self.forgotten_until and event.written_at <= self.forgotten_until[speaker]:
            return "dropped", "This participant's memories were deleted after they said this.", None
        if (event.id, event.version) in self.skipped:
            return "dropped", "The memories that this would be among were deleted after it was said.", None
        salt = self.window.scope.get("scope") or self.window.only_session_id
        fingerprint = wording.fingerprint(candidate.content, salt)
        memory = self._match(candidate, own, fingerprint)
        if memory is None:
            return self._add(candidate, speaker, own)
        if memory.status in (Status.REJECTED, Status.DELETED):
            return "dropped", f"A person {memory.status} this.", memory
        source = memory.sources.filter(event=event).first()
        if memory.corrected and source is None and memory.fingerprint != fingerprint and memory.id != candidate.same_as:
            return "dropped", "A person corrected this wording.", memory
        if source is not None and source.version == event.version:
            return "merged", "It is known already, from this event.", memory
        self.cite(memory, candidate)
        if memory.expires_on:  # Said again, it lasts as long as this saying does.
            Memory.objects.filter(pk=memory.pk).update(expires_on=self._labels(event).get("expires_on"))
            memory.refresh_from_db(fields=["expires_on"])
        if memory.status == Status.SUPERSEDED and writing.kept_twin(memory) is None:
            return "merged", self._revive(memory, candidate, own), memory
        return "merged", "It is known already, and gains this source.", memory

    def _match(self, candidate: Candidate, own: QuerySet[Memory], fingerprint: UUID) -> Memory | None:
        event = candidate.event
        # Deleting forgets what had been said. Said again afterwards, it is news.
        own = own.exclude(status=Status.DELETED, updated_at__lt=event.written_at)
        once_worded_so = MemoryRevision.objects.filter(fingerprint=fingerprint).values("memory")
        exact = list(own.filter(id__in=once_worded_so).order_by("created_at"))
        if exact:
            return min(
                exact, key=lambda each: (each.fingerprint != fingerprint, each.status != Status.KEPT, each.status)
            )
        if candidate.same_as and (named := own.filter(id=candidate.same_as).first()):
            return named
        # A model words one passage differently each time that it reads it.
        words, (start, end) = wording.words(candidate.content), candidate.span
        for source in self.earlier_sources:
            overlaps = (
                source.event_id == event.id
                and source.version == event.version
                and source.start < end
                and start < source.end
            )
            if overlaps and (memory := own.filter(id=source.memory_id).first()):
                decided = memory.corrected or memory.status in (Status.REJECTED, Status.DELETED)
                if decided or wording.likeness(words, wording.words(memory.content)) >= _IS_A_REWORDING:
                    return memory
        return None

    def _labels(self, event: Event) -> dict[str, Any]:
        labels = {"agent_id": self.options.get("agentId"), "metadata": self.options.get("metadata")}
        for fields in (self.window.scope, *hooks.labels_of(self.window.session, event)):
            labels |= fields
        return labels

    def _add(self, candidate: Candidate, speaker: str, own: QuerySet[Memory]) -> tuple[str, str, Memory]:
        memory = Memory(
            space_id=self.window.session.space_id,
            participant=speaker,
            only_session_id=self.window.only_session_id,
            content=candidate.content,
            topic=candidate.topic,
            said_at=candidate.event.occurred_at,
            origin=self.origin,
            **self._labels(candidate.event),
        )
        rivals = self._rivals(memory, candidate, own)
        # What a person has fixed stands, and the two go to the review inbox.
        memory.resembles_id = next((each.id for each in rivals if each.is_protected), None) or self._look_alike(
            memory, own, rivals
        )
        writing.save_version(self.caller, memory, "created")
        self.cite(memory, candidate)
        return "kept", self._settle_rivals(memory, rivals) or "It is new.", memory

    def _revive(self, memory: Memory, candidate: Candidate, own: QuerySet[Memory]) -> str:
        rivals = self._rivals(memory, candidate, own)
        if any(each.said_at > memory.said_at or each.is_protected for each in rivals if writing.has_support(each)):
            return "It is known already, and stays superseded."
        writing.reinstate(self.caller, memory, "It was said again.")
        self._settle_rivals(memory, rivals)
        return "It had been superseded, and holds again."

    def _rivals(self, memory: Memory, candidate: Candidate, own: QuerySet[Memory]) -> list[Memory]:
        """The kept memories that cannot be true together with this one."""
        contradicts = Q(id__in=[candidate.replaces, memory.superseded_by_id])
        if memory.topic:
            contradicts |= Q(topic=memory.topic)
        return list(own.filter(contradicts, status=Status.KEPT).exclude(pk=memory.pk).order_by("-said_at"))

    def _settle_rivals(self, memory: Memory, rivals: list[Memory]) -> str:
        """The later statement wins, in whatever order the sessions were read."""
        rivals = [each for each in rivals if not each.is_protected]
        if later := next(
            (each for each in rivals if each.said_at > memory.said_at and writing.has_support(each)), None
        ):
            writing.supersede(self.caller, memory, later, "A later statement says otherwise.")
            return "It is new, but a later statement has replaced it."
        for rival in rivals:
            writing.supersede(self.caller, rival, memory, "A later statement says otherwise.")
        return "It is new, and replaces an earlier memory." if rivals else ""

    def _look_alike(self, memory: Memory, own: QuerySet[Memory], rivals: list[Memory]) -> Any:
        if memory.participant not in self._recent:
            newest = own.filter(status=Status.KEPT).order_by("-said_at").values_list("content", "id")[:_COMPARED]
            self._recent[memory.participant] = [(wording.words(content), key) for content, key in newest]
        words, recent = wording.words(memory.content), self._recent[memory.participant]
        alike = (key for other, key in recent if wording.likeness(words, other) >= _LOOKS_ALIKE)
        found = next((key for key in alike if key not in {each.id for each in rivals}), None)
        recent.append((words, memory.id))
        return found

    def cite(self, memory: Memory, candidate: Candidate) -> None:
        event = candidate.event
        cited = {
            "session_id": event.session_id,
            "sequence": event.sequence,
            "version": event.version,
            "accepted_version": event.version,
            "quote": candidate.quote,
            "start": candidate.span[0],
        }
        source = Source(memory=memory, event=event, **cited)
        Source.objects.bulk_create(
            [source], update_conflicts=True, unique_fields=["memory", "event"], update_fields=list(cited)
        )
        if event.occurred_at > memory.said_at:
            memory.said_at = event.occurred_at
            memory.save(update_fields=["said_at"])

    def settle(self, event: Event) -> list[Decision]:
        """After an event has been read again: deal with what its old text gave and its new text did not."""
        decisions = []
        for source in Source.objects.filter(queries.UNSETTLED, event=event).order_by("id"):
            memory = Memory.objects.get(id=source.memory_id)  # Settling one may have changed the next.
            if writing.has_support(memory):
                source.delete()
            elif memory.status == Status.KEPT and not memory.is_protected:  # A protected one waits for a person.
                successor = self._rewording_of(memory, event)
                fate = "was deleted" if event.deleted else "was corrected, and no longer says this"
                why = f"Event {event.sequence} {fate}."
                writing.supersede(self.caller, memory, successor, why)
                if successor is None:
                    writing.release_predecessors(self.caller, memory)
                decisions.append(Decision("retired", why, memory.content, event.sequence, str(memory.id)))
        return decisions

    def _rewording_of(self, memory: Memory, event: Event) -> Memory | None:
        words = wording.words(memory.content)
        scored = [
            (wording.likeness(words, wording.words(each.content)), each)
            for each in self.placed.get(event.sequence, [])
            if each.participant == memory.participant and each.status == Status.KEPT and each.id != memory.id
        ]
        likeness, best = max(scored, key=lambda pair: pair[0], default=(0.0, None))
        return best if likeness >= _IS_A_REWORDING else None
