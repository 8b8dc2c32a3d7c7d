"""Writes and prunes the recall log, which records what each search and context call gave to an agent."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import QuerySet
from django.utils import timezone

from memories.models import Memory
from memoryui.lib.database import batch_write
from memoryui.lib.database.batch_write import InsertBatch
from memoryui.lib.text import clean
from recall.models import Recall
from sessions.models import Event, Session
from sessions.services.trash import delete_batch
from spaces.models import Space

MAX_ENTRIES = 100_000  # For each space.
_MAX_QUERY = 500


class EventVersion(NamedTuple):
    """All that the log needs of an event, for a caller that has not loaded it."""

    id: UUID
    version: int


def record(
    space: Space,
    kind: str,
    query: str,
    events: Sequence[Event | EventVersion],
    memories: Sequence[Memory],
    session: Session | None,
    **columns: Any,
) -> None:
    """Logs which versions of events and memories a call returned, unless the space keeps no log."""
    if not space.recall_log_days:
        return
    entry = {
        "space_id": space.id,
        "session_id": session.id if session else None,
        "position": session.next_sequence if session else None,
        "at": timezone.now(),
        "kind": kind,
        "query": clean(query[:_MAX_QUERY]),
        "event_ids": [each.id for each in events],
        "event_versions": [each.version for each in events],
        "memory_ids": [each.id for each in memories],
        "memory_versions": [each.version for each in memories],
        **columns,
    }
    # The caller does not wait for the disk. A crash can lose the last moment of the log, and nothing else.
    batch_write.insert(InsertBatch(Recall, [entry]), durable=False)


def prune() -> None:
    """Deletes each space's entries that are older than its `recall_log_days`, or beyond `MAX_ENTRIES`."""
    for space_id, days in Space.objects.filter(deleted_at=None).values_list("id", "recall_log_days"):
        entries = Recall.objects.filter(space_id=space_id)
        cutoff = timezone.now() - timedelta(days=days)
        oldest = entries.order_by("id").values_list("at", flat=True).first()
        if oldest is None:
            continue
        if oldest < cutoff:
            _delete_in_batches(entries.filter(at__lt=cutoff))
        newest_surplus = entries.order_by("-id").values_list("id", flat=True)[MAX_ENTRIES:].first()
        if newest_surplus:
            _delete_in_batches(entries.filter(id__lte=newest_surplus))


def _delete_in_batches(entries: QuerySet[Recall]) -> None:
    while delete_batch(entries):
        pass


def forget_session(session: Session) -> None:
    """Deletes the entries of the calls that were made for a session."""
    Recall.objects.filter(session=session).delete()


def purge_space_batch(space: Space) -> bool:
    """Deletes a batch of a space's entries, and returns whether more may be left."""
    return delete_batch(Recall.objects.filter(space=space))
