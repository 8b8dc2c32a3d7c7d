"""Follows a space's `approve_memories` setting: whether new memories must wait, and the end of the wait.

A person's approval of one memory is `memories.approve_memory`.
"""

from functools import partial
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, OuterRef, Q

from memories.models import APPROVED, Memory, MemoryRevision, Status
from memories.services import contradictions, persistence, status_rules
from memories.services.evidence import WITHDRAWN
from spaces.models import Space
from teams.access import Caller

_SWITCHED_OFF = "The space no longer asks for approval."


def is_required(space_id: UUID) -> bool:
    """Return whether the memories that this transaction extracts must wait for approval."""
    required = Space.objects.filter(pk=space_id, approve_memories=True).exists()
    if required:
        _look_again_after_commit(space_id)
    return required


def _look_again_after_commit(space_id: UUID) -> None:
    """An extraction and a change of the setting may overlap. Whichever commits last then sees the other."""
    transaction.on_commit(partial(release_if_off, space_id))


def let_through(caller: Caller, memory: Memory, reason: str) -> None:
    """End a memory's wait for approval. The caller holds its participant's lock, and decides its state afterwards."""
    memory.awaits_approval = False
    if memory.status != Status.PENDING:
        memory.save(update_fields=["awaits_approval"])
    elif duplicate := persistence.active_duplicate(memory):
        persistence.supersede(caller, memory, duplicate, "Another memory says the same.")
    else:
        persistence.reinstate(caller, memory, reason, APPROVED)


@transaction.atomic
def release_if_off(space_id: UUID) -> int:
    """Let a space's pending memories through if it does not ask for approval, and return how many there were."""
    space = Space.objects.filter(pk=space_id, approve_memories=False).first()
    if space is None:
        return 0
    # One that went with its fork may come back. One that a person deleted stays unapproved, and so replaces nothing.
    withdrawal = MemoryRevision.objects.filter(memory=OuterRef("pk"), action=WITHDRAWN)
    may_stand = ~Q(status=Status.DELETED) | Exists(withdrawal.filter(version=OuterRef("version")))
    unapproved = Memory.objects.filter(may_stand, space=space, awaits_approval=True)
    participants = set(unapproved.values_list("participant", flat=True))
    persistence.lock_participants(space.id, participants)
    caller = Caller.worker(space.team_id)
    released = 0
    for participant in participants:
        memories = list(unapproved.filter(participant=participant).order_by("created_at", "id"))
        released += sum(each.status == Status.PENDING for each in memories)
        for memory in memories:
            let_through(caller, memory, _SWITCHED_OFF)
        pairs = contradictions.involving(each.id for each in memories).select_related("one")
        status_rules.decide_all(caller, [each.one for each in pairs])
    return released


def on_space_changed(space: Space, changed: set[str]) -> None:
    """When approval is switched off, give the waiting memories the states that they would have had without it."""
    if "approve_memories" in changed and not space.approve_memories:
        release_if_off(space.id)
        _look_again_after_commit(space.id)
