"""Adds and deletes MemMachine's episodes, which are our events."""

from collections import defaultdict
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.db import transaction
from django.utils import timezone

from connectors.protocols.base import shorten_id, user_of
from connectors.protocols.memmachine.conditions import SESSION, USER
from connectors.protocols.memmachine.models import PROTOCOL, SEMANTIC_ONLY
from memories.services import runs
from memoryui.lib.ids import ordered_uuid
from sessions.identity import anonymous_in
from sessions.models import EPISODIC, Event, Session
from sessions.services import appending, events, locking, sessions
from spaces.models import Space
from spaces.providers import llm
from teams.access import Caller

# An LLM is called after this many messages or this long, as by MemMachine. The built-in extractor need not wait.
_MESSAGES_PER_RUN = 5
_LONGEST_WAIT = timedelta(minutes=5)
_MACHINES = ("assistant", "agent", "system", "tool")


def _session_identity(message: dict[str, Any]) -> tuple[str, str]:
    """Return the participant and the outside id of a message's session.

    A user's episodes that name no session share one with an empty id.
    """
    user_id, session_id = (message["metadata"].get(key, "") for key in (USER, SESSION))
    return shorten_id(user_id) or anonymous_in((PROTOCOL, session_id)), shorten_id(session_id)


def _new_event(participant: str, message: dict[str, Any], kind: str, event_id: UUID, now: Any) -> appending.NewEvent:
    producer = message["producer"]
    role = message["role"]
    is_machine = producer.lower() in _MACHINES or producer == message["metadata"].get("agent_id")
    is_person = role.lower() in ("user", "human") if role else not is_machine
    body = {"role": role, "content": message["content"], "producer": producer}
    body |= {name: message[name] for name in ("produced_for", "metadata") if message[name]}
    if is_person and user_of(participant) is None and producer not in ("", "user"):
        body["name"] = producer  # With no user_id, this is what keeps two people's memories apart.
    emitter = events.Emitter("user", participant) if is_person else events.Emitter("agent")
    return appending.NewEvent(body, emitter, kind, message["timestamp"] or now, id=event_id)


def _event_type(types: set[str]) -> str:
    if types == {"episodic"}:
        return EPISODIC
    if types == {"semantic"}:
        return SEMANTIC_ONLY
    return "message"


@transaction.atomic
def add(caller: Caller, space: Space, messages: list[dict[str, Any]], types: set[str]) -> list[UUID]:
    """Append messages to their sessions, all or nothing, and return the new events' ids."""
    kind = _event_type(types)
    ids = [ordered_uuid() for _ in messages]
    now = timezone.now()
    grouped = defaultdict(list)
    for message, event_id in zip(messages, ids, strict=True):
        identity = _session_identity(message)
        grouped[identity].append(_new_event(identity[0], message, kind, event_id, now))
    for (participant, outside_id), items in sorted(grouped.items()):  # An order of locks that all callers share.
        session, is_new = sessions.session_from_outside(
            space, protocol=PROTOCOL, participant=participant, outside_id=outside_id
        )
        added = appending.append_events(caller, session, items)
        if is_new:
            sessions.title_from_event(session, added[0])
        if kind != EPISODIC and space.long_term_memory and any(each.role == "user" for each in added):
            _queue_extraction(added[0].session)
    return ids


def _queue_extraction(session: Session) -> None:
    waits = llm.is_set_up(session.space) and session.next_sequence - runs.read_so_far(session) < _MESSAGES_PER_RUN
    runs.queue_incremental_run(session, within=_LONGEST_WAIT if waits else timedelta(0))


@transaction.atomic
def delete(caller: Caller, space: Space, ids: list[UUID]) -> None:
    """Delete episodes by id. An id that is unknown, or another project's, is ignored."""
    to_delete = Event.objects.filter(id__in=ids, session__space=space, session__deleted_at=None, deleted=False)
    locked = {each.id: each for each in locking.lock_all(space, set(to_delete.values_list("session", flat=True)))}
    for session_id, sequence in to_delete.order_by("session", "sequence").values_list("session", "sequence"):
        events.delete_event(caller, locked[session_id], sequence)
