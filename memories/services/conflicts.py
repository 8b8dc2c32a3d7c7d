"""Settles a conflict between two memories as a person decides: one of them holds, or both are true."""

from typing import Any

from django.db import transaction
from django.utils import timezone

from memories import queries
from memories.models import SETTLED, Contradiction, Memory
from memories.services import contradictions, memories, persistence, status_rules
from memoryui.lib.errors import Invalid, StaleVersion
from teams.access import Caller
from teams.services import audit


@transaction.atomic
def settle_conflict(
    caller: Caller, one: Memory, other: Memory, *, keep: Memory | None, if_versions: tuple[int, int] | None = None
) -> None:
    """Keep one of two conflicting memories, which supersedes the other. With `keep=None`, both are true.

    `if_versions` are the versions of `one` and `other` that the person saw.
    """
    if keep not in (one, other, None):
        raise Invalid("The memory to keep must be one of the two.")
    persistence.lock_participants(one.space_id, [one.participant])
    pair = contradictions.between(one, other)
    if pair is None or not queries.conflicts_of(one.space).filter(pk=pair.pk).exists():
        raise StaleVersion("The two are no longer in conflict.")
    sides = [Memory.objects.get(pk=each.pk) for each in (one, other)]
    if if_versions is not None and any(map(_is_reworded_since, sides, if_versions)):
        raise StaleVersion("One of the two has just changed. Look at them again.")

    loser = next((each for each in sides if keep is not None and each != keep), None)
    if loser is not None and loser.pinned:
        memories.edit_memory(caller, loser, pinned=False, reason="A conflict was settled against it.")
    Contradiction.objects.filter(pk=pair.pk).update(settled_at=timezone.now(), loser=loser)
    for memory in sides:
        memory.refresh_from_db()
        persistence.save_version(caller, memory, SETTLED, _reason(memory, loser))
    status_rules.decide_again(caller, sides[0])
    details: dict[str, Any] = {"memory": str((keep or one).id), "other": str((loser or other).id)}
    audit.record(caller, "memory.conflict_settled", space_id=one.space_id, both_true=keep is None, **details)


def _is_reworded_since(memory: Memory, version: int) -> bool:
    """Whether a memory's text is not that of `version`. Settling its other conflicts raises its version alone."""
    seen = memory.revisions.filter(version=version).first()
    return seen is None or seen.content != memory.content


def _reason(memory: Memory, loser: Memory | None) -> str:
    if loser is None:
        return "It and the memory that seemed to conflict with it are both true."
    if memory == loser:
        return "The memory that it conflicted with was kept instead."
    return "It was kept in place of the memory that it conflicted with."
