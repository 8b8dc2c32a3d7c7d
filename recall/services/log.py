"""The recall log: one narrow row for each call, kept for a bounded time."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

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


def record(
    space: Space,
    kind: str,
    query: str,
    events: Sequence[Event],
    memories: Sequence[Memory],
    session: Session | None,
    **more: Any,
) -> None:
    if not space.recall_log_days:
        return
    entry = Recall(
        space=space,
        session=session,
        position=session.next_sequence if session else None,
        kind=kind,
        query=clean(query[:_MAX_QUERY]),
        event_ids=[each.id for each in events],
        event_versions=[each.version for each in events],
        memory_ids=[each.id for each in memories],
        memory_versions=[each.version for each in memories],
        **more,
    )
    # The caller does not wait for the disk. A crash can lose the last moment of the log, and nothing else.
    batch_write.insert(InsertBatch.of(entry), durable=False)


def prune() -> None:
    for space_id, days in Space.objects.filter(deleted_at=None).values_list("id", "recall_log_days"):
        entries = Recall.objects.filter(space_id=space_id)
        cutoff = timezone.now() - timedelta(days=days)
        oldest = entries.order_by("id").values_list("at", flat=True).first()
        while oldest and oldest < cutoff and delete_batch(entries.filter(at__lt=cutoff)):
            pass
        if oldest and (surplus := entries.order_by("-id").values_list("id", flat=True)[MAX_ENTRIES:].first()):
            while delete_batch(entries.filter(id__lte=surplus)):
                pass


def forget_session(session: Session) -> None:
    Recall.objects.filter(session=session).delete()


def purge_space_batch(space: Space) -> bool:
    return delete_batch(Recall.objects.filter(space=space))
