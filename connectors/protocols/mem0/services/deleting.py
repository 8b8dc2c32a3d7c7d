"""Deleting by filter and by entity. What was added and still waits for extraction is covered too."""

from django.db import transaction
from django.db.models import Q

from connectors.protocols.mem0 import filters, queries, scopes
from connectors.protocols.mem0.filters import Filter
from connectors.protocols.mem0.models import Job
from memories.models import UNFINISHED, Memory, Run, RunKind, Status
from memories.services import agent_writes
from memories.services.runs import read_so_far
from sessions.models import Event, Session
from sessions.services import locking, trash
from spaces.models import Space
from teams.access import Caller


def _unread(session: Session, wanted: Filter) -> list[Event]:
    """The events whose memories would pass the filter, as far as the events themselves can tell."""
    found = []
    scope = scopes.scope_of(session)
    for event in session.events.filter(Q(sequence__gte=read_so_far(session)) | Q(reread__isnull=False), role="user"):
        fields = {"created_at": event.written_at} | scope | scopes.labels_of(session, event)
        if wanted.holds(queries.row_of(Memory(participant=session.participant, content=event.text, **fields))):
            found.append(event)
    return found


def _delete(caller: Caller, space: Space, wanted: Filter, to_trash: list[Session]) -> int:
    """Return how many deletions were held. The sessions' locks keep a run from storing anything meanwhile."""
    waiting = Run.objects.filter(space=space, status__in=UNFINISHED).exclude(kind=RunKind.SUMMARY)
    doomed = {each.id for each in to_trash}
    sessions = locking.lock_all(space, {*waiting.values_list("session", flat=True), *doomed})
    unread = [event for session in sessions for event in _unread(session, wanted)]
    standing = Memory.objects.filter(space=space, status__in=[Status.KEPT, Status.SUPERSEDED])
    ids = [row["id"] for row in queries.matching(standing, wanted, expired_too=True)]
    held = agent_writes.delete_many(caller, space, queries.with_ids(ids), unread)
    for session in sessions:
        if session.id in doomed and session.deleted_at is None:
            trash.move_to_trash(caller, session)
    return held


@transaction.atomic
def delete_matching(caller: Caller, space: Space, wanted: Filter) -> tuple[Job, int]:
    """Returns the job, and how many deletions were held."""
    held = _delete(caller, space, wanted, [])
    return Job.objects.create(space=space, kind="DELETE_ALL"), held


@transaction.atomic
def delete_entity(caller: Caller, space: Space, name: str, value: str) -> tuple[Job, int]:
    """Its memories, and the conversations that came by this protocol. Those go to the trash."""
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
