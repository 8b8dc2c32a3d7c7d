"""Deletes mem0 memories by filter or by entity, including those that still wait for extraction."""

from django.db import transaction
from django.db.models import Q

from connectors.protocols.mem0 import filters, queries, scopes
from connectors.protocols.mem0.filters import Filter
from connectors.protocols.mem0.models import Job
from memories.models import UNDECIDED, UNFINISHED, Memory, QueuedSession, Run, RunKind, Status
from memories.services import agent_writes
from memories.services.runs import read_so_far
from sessions.models import Event, Session
from sessions.services import locking, trash
from spaces.models import Space
from teams.access import Caller


def _unextracted_events(session: Session, wanted: Filter) -> list[Event]:
    """Return the events that wait for extraction and whose memories would pass the filter, as far as they can tell."""
    found = []
    scope = scopes.scope_of(session)
    for event in session.events.filter(Q(sequence__gte=read_so_far(session)) | Q(reread__isnull=False), role="user"):
        fields = {"created_at": event.written_at} | scope | scopes.labels_of(session, event)
        if wanted.matches(queries.row_of(Memory(participant=session.participant, content=event.text, **fields))):
            found.append(event)
    return found


def _delete(caller: Caller, space: Space, wanted: Filter, to_trash: list[Session]) -> int:
    """Delete the matching memories, trash the sessions, and return how many deletions were held for review.

    The sessions' locks keep a run from storing anything meanwhile.
    """
    waiting = Run.objects.filter(space=space, status__in=UNFINISHED).exclude(kind=RunKind.SUMMARY)
    queued = QueuedSession.objects.filter(space=space).values_list("session", flat=True)
    trash_ids = {each.id for each in to_trash}
    sessions = locking.lock_all(space, {*queued, *waiting.values_list("session", flat=True), *trash_ids})
    unread = [event for session in sessions for event in _unextracted_events(session, wanted)]
    candidates = Memory.objects.filter(space=space, status__in=UNDECIDED)
    ids = [row["id"] for row in queries.matching(candidates, wanted, expired_too=True)]
    held = agent_writes.delete_many(caller, space, queries.with_ids(ids), unread)
    for session in sessions:
        if session.id in trash_ids and session.deleted_at is None:
            trash.move_to_trash(caller, session)
    return held


@transaction.atomic
def delete_matching(caller: Caller, space: Space, wanted: Filter) -> tuple[Job, int]:
    """Delete the memories that pass a filter. Return the job, and how many deletions were held for review."""
    held = _delete(caller, space, wanted, [])
    return Job.objects.create(space=space, kind="DELETE_ALL"), held


@transaction.atomic
def delete_entity(caller: Caller, space: Space, name: str, value: str) -> tuple[Job, int]:
    """Delete the memories of a user, agent, app or run, and move its mem0 sessions to the trash.

    Returns the job, and how many deletions were held for review.
    """
    own = queries.own_sessions(space).filter(Q(participant=value) if name == scopes.USER else Q())
    theirs = [each for each in own if scopes.ids_of(each)[name] == value]
    held = _delete(caller, space, filters.parse({name: {"in": [value]}}), theirs)
    return Job.objects.create(space=space, kind="DELETE_USER"), held


def predecessors_of(memory: Memory) -> list[Memory]:
    """Return the earlier memories that this one replaced, at any depth."""
    found = newest = [memory]
    while newest:
        replaced = Memory.objects.filter(superseded_by__in=newest, status=Status.SUPERSEDED)
        newest = [each for each in replaced if each not in found]
        found = found + newest
    return found[1:]
