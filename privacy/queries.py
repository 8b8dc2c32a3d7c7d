"""Database reads of a space's erasures."""

from uuid import UUID

from django.db.models import QuerySet

from memoryui.lib.errors import NotFound
from memoryui.lib.ids import parse_id
from privacy.models import Erasure
from spaces.models import Space

_MISSING = "There is no such erasure."


def erasures_of(space: Space) -> QuerySet[Erasure]:
    return space.erasures.defer("session_ids", "memory_ids").order_by("-requested_at")


def memories_being_erased(space: Space) -> list[UUID]:
    """Return the ids of the memories that an erasure has hidden, and that the worker has yet to remove."""
    unfinished = space.erasures.filter(finished_at=None).values_list("memory_ids", flat=True)
    return [key for keys in unfinished for key in keys]


def get_erasure(space: Space, erasure_id: str | UUID) -> Erasure:
    erasure = erasures_of(space).filter(id=parse_id(erasure_id, _MISSING)).first()
    if erasure is None:
        raise NotFound(_MISSING)
    return erasure
