"""Stores whole messages as memories, without an extractor. Correcting such a message rewrites its memory at once."""

from memories import queries
from memories.extractors.base import Candidate, Decision, Window
from memories.models import UNDECIDED, Memory, Origin, Reread, Source, Status
from memories.services import persistence
from memories.services.reconcile import MemoryReconciler
from memoryui.lib.text import is_blank
from sessions.models import VERBATIM, Event, Session
from teams.access import Caller


def _as_candidate(event: Event) -> Candidate:
    return Candidate(event.text, event, (0, len(event.text)))


def keep(caller: Caller, session: Session, events: list[Event]) -> list[Decision]:
    """Store each event's text as a memory. The caller holds the session's lock."""
    persistence.lock_participants(session.space_id, [session.participant])
    reconciler = MemoryReconciler(caller, Window(session, events, []), Origin.VERBATIM, {})
    return reconciler.reconcile([_as_candidate(event) for event in events], [], session.participant)


def on_events_changed(session: Session, events: list[Event]) -> None:
    """Update the memories of verbatim events that were edited, deleted or restored."""
    for event in (each for each in events if each.version > 1 and each.type == VERBATIM):
        persistence.lock_participants(session.space_id, [session.participant])
        citing = Source.objects.filter(queries.UNSETTLED, event=event).values("memory")
        if memories := list(Memory.objects.filter(id__in=citing, status__in=UNDECIDED)):
            Reread.objects.filter(event=event).delete()  # It is read here and now.
            _update_memories(Caller.worker(session.space.team_id), session, event, memories)


def _update_memories(caller: Caller, session: Session, event: Event, memories: list[Memory]) -> None:
    """Rewrite, replace or retire the memories of one changed event."""
    reconciler = MemoryReconciler(caller, Window(session, [event], []), Origin.VERBATIM, {})
    says_something = not event.deleted and not is_blank(event.text)
    memory = next((each for each in memories if each.status == Status.KEPT), None)
    if memory and memory.corrected and memory.sources.count() == 1:
        return  # A person's own text waits in the review inbox.
    if says_something and memory and memory.sources.count() == 1:  # It keeps its id, which the agent may hold.
        before = memory.content
        memory.content = event.text
        if persistence.active_duplicate(memory) is None:
            if before != event.text:
                persistence.save_version(caller, memory, "rewritten", f"Event {event.sequence} was corrected.")
            reconciler.cite(memory, _as_candidate(event))
            return
    reconciler.reconcile([_as_candidate(event)] if says_something else [], [event], session.participant)
