"""Plays what the demo's agent did beside talking. None of it waits for the worker, an LLM or an embedder."""

from typing import Any

from connectors.protocols.langgraph.services import store
from memories import queries as memory_queries
from memories.extractors import windows
from memories.models import Memory, Run
from memories.services import persistence, reconcile
from recall.services import log
from sessions.models import Session
from teams.access import Caller


def remember(run: Run) -> None:
    """Make the memories of a queued run's session now, with the built-in extractor. The run finds them known."""
    session = run.session
    window = windows.next_window(session, session.events.all(), by_llm=False)
    findings = windows.findings_for(None)
    windows.extract(window, findings, None, instructions="", known=[], structured=False)
    persistence.lock_participants(session.space_id, window.speakers)
    reconciler = reconcile.MemoryReconciler(Caller.worker(run.space.team_id), window, findings.origin, run.options)
    reconciler.reconcile(findings.candidates, window.events)


def store_item(caller: Caller, session: Session, key: str, value: dict[str, Any]) -> None:
    """Write an item about the session's participant to the LangGraph store."""
    put = store.Put(["customers", session.participant.replace(".", "-")], key, value, session.participant)
    store.put_item(caller, session.space, put)


def ask_for_context(session: Session) -> None:
    """Log a context call that returned the user's messages so far, and their active memories."""
    current = Session.objects.get(pk=session.pk)
    events = list(current.events.filter(role="user").order_by("sequence"))
    theirs = Memory.objects.filter(space=session.space, participant=session.participant)
    memories = list(memory_queries.in_state(theirs, "active").order_by("created_at"))
    log.record(session.space, "context", "", events, memories, current)
