"""Reads and writes MemMachine's semantic features, which are our memories. A set of features is a participant."""

from contextlib import suppress
from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet

from connectors.protocols.base import shorten_id
from connectors.protocols.memmachine.conditions import SESSION, USER
from connectors.protocols.memmachine.episodes import EpisodeSelection
from connectors.protocols.memmachine.models import PROTOCOL
from memories import queries
from memories.models import Memory, Source
from memories.services import agent_writes
from memoryui.lib.errors import NotFound
from memoryui.lib.ids import parse_id
from sessions.identity import anonymous_in
from sessions.models import Event
from spaces.models import Space
from teams.access import Caller

MISSING = "There is no such feature."
_NAMES_KEY = "feature"  # The key of a memory's metadata that holds its category, tag and name.


def active(space: Space) -> QuerySet[Memory]:
    """Return a space's active, unexpired memories, oldest first. There are none if long-term memory is off."""
    found = queries.in_state(Memory.objects.filter(queries.not_expired(), space=space), "active")
    return found.order_by("created_at", "id") if space.long_term_memory else found.none()


def set_id_for(set_metadata: dict[str, Any]) -> str:
    """Return the participant for a `set_metadata`: its user, or else an anonymous one for its session."""
    user_id, session_id = (str(set_metadata.get(key) or "") for key in (USER, SESSION))
    return shorten_id(user_id) or anonymous_in((PROTOCOL, session_id))


def selected(selection: EpisodeSelection, set_metadata: dict[str, Any] | None) -> QuerySet[Memory]:
    """Return the features that a request's filter and `set_metadata` select.

    A user's features follow them from session to session. Under any other filter, a source must pass it.
    """
    found = active(selection.space)
    if set_metadata and (set_metadata.get(USER) or set_metadata.get(SESSION)):
        own = set_id_for(set_metadata)
        speakers = Q() if set_metadata.get(USER) else Q(participant__startswith=f"{own}/")
        found = found.filter(Q(participant=own) | speakers)
    if selection.users is not None:
        return found.filter(participant__in=selection.users)
    if selection.tree is None or (set_metadata or {}).get(USER):
        return found
    passing = selection.passing.filter(session__in=selection.sessions)
    return found.filter(id__in=Source.objects.filter(event__in=passing.values("id")).values("memory"))


def get(space: Space, feature_id: str) -> Memory:
    if (memory := active(space).filter(id=parse_id(feature_id, MISSING)).first()) is None:
        raise NotFound(MISSING)
    return memory


def _names(memory: Memory) -> dict[str, str]:
    """Return a feature's category, tag and name: those that it was given, or else defaults from its topic."""
    given = (memory.metadata or {}).get(_NAMES_KEY)
    names = {"category": "profile", "tag": memory.topic or "general", "feature_name": memory.topic or "fact"}
    return {
        key: given[key] if isinstance(given, dict) and isinstance(given.get(key), str) else names[key] for key in names
    }


def _other_metadata(memory: Memory) -> dict[str, Any]:
    return {key: value for key, value in (memory.metadata or {}).items() if key != _NAMES_KEY}


def present(found: list[Memory]) -> list[dict[str, Any]]:
    """Return memories as MemMachine's API shows features, with the episodes that they cite."""
    citations: dict[UUID, list[str]] = {each.id: [] for each in found}
    readable = Source.objects.filter(memory__in=found, session__deleted_at=None, event__deleted=False).order_by("id")
    for memory_id, event_id in readable.values_list("memory", "event"):
        citations[memory_id].append(str(event_id))
    return [
        {"set_id": each.participant, **_names(each), "value": each.content}
        | {"metadata": {"id": str(each.id), "citations": citations[each.id], "other": _other_metadata(each)}}
        for each in found
    ]


def add(
    caller: Caller,
    space: Space,
    set_id: str,
    value: str,
    other: dict[str, Any] | None,
    citations: list[UUID],
    **names: str,
) -> Memory:
    """Store a feature. `names` are its category, tag and feature name, and `other` is the rest of its metadata."""
    cited = list(Event.objects.filter(id__in=citations, session__space=space, session__deleted_at=None, deleted=False))
    if len(cited) < len(set(citations)):
        raise NotFound("A citation names no episode of this project.")
    metadata = {**(other or {}), _NAMES_KEY: names}
    memory, _ = agent_writes.add(
        caller, space, participant=shorten_id(set_id), cited=cited, content=value, metadata=metadata
    )
    return memory


def update(
    caller: Caller, memory: Memory, value: str | None = None, other: dict[str, Any] | None = None, **names: str
) -> None:
    """Change what is given of a feature, as far as people's decisions about it allow."""
    change: dict[str, Any] = {} if value is None else {"content": value}
    if names or other is not None:
        change["metadata"] = {
            **(_other_metadata(memory) if other is None else other),
            _NAMES_KEY: _names(memory) | names,
        }
    agent_writes.change(caller, memory, **change)


def delete(caller: Caller, space: Space, feature_ids: list[str]) -> None:
    """Delete features by id. An id that is unknown, or another project's, is ignored."""
    ids = []
    for text in feature_ids:
        with suppress(ValueError):
            ids.append(UUID(text))
    agent_writes.delete(caller, queries.memories_of(space).filter(id__in=ids))
