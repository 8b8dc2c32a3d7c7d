"""Withholds the secrets among memories that were extracted before there was a gate, and puts them in review."""

from collections.abc import Iterable
from uuid import UUID

from memories.gate import stored
from memories.models import WITHHELD, Memory, MemoryRevision, Source, Status
from memories.services import persistence
from sessions.models import Event
from teams.access import Caller


def withhold_secrets(caller: Caller, memory_ids: Iterable[UUID]) -> int:
    """Reject those of the memories that hold a secret, and return how many. The others' quotes lose their secrets.

    What a person wrote, pinned or confirmed is left alone. The caller holds the participants' locks.
    """
    memories = Memory.objects.filter(id__in=memory_ids)
    count = 0
    for memory in stored.unvouched(memories, MemoryRevision.objects, Source.objects, Event.objects).iterator(500):
        if not stored.holds_secret(memory):
            stored.narrow_quotes(memory)
            continue
        memory.status = Status.REJECTED
        memory.superseded_by = None
        memory.resembles = None
        memory.awaits_review = True
        persistence.save_version(caller, memory, WITHHELD, stored.REASON)
        count += 1
    return count
