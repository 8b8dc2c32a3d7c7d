"""Reads the embedding backlog of a space's index, and the recall log."""

from datetime import datetime
from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone

from memories.models import MemoryRevision
from memories.queries import memories_of
from memoryui.lib.database.prepared import PreparedQuery, any_of, fetch
from memoryui.lib.errors import NotFound
from memoryui.lib.fields import unescape
from recall.models import NEVER_EMBEDDED, NOT_EMBEDDED, Outage, Passage, Recall
from sessions.models import Event, Revision
from spaces.models import EmbedderKind, Space
from spaces.providers import embedders

# The length of an embedder's vectors. The order is that of one index alone, so no plan scans the table for a match.
DIMENSIONS = """(SELECT vector_dims(embedding) FROM recall_passage WHERE space_id = %(space)s
    AND embedded_by = ANY(ARRAY[%(key)s::int]) AND embedding IS NOT NULL ORDER BY embedded_by, id LIMIT 1)"""
_EMBEDDER_COLUMNS = (
    "embedder",
    "embedder_model",
    "embedder_base_url",
    "embedder_query_prefix",
    "embedder_document_prefix",
    "embedder_dimensions",
)
_FIRST_KEY = f"""SELECT embedded_by FROM recall_passage
    WHERE space_id = space.id AND embedded_by >= {NOT_EMBEDDED} ORDER BY embedded_by {{}} LIMIT 1"""
# The lowest and the highest embedder key among each space's passages. Spaces that are alike share a row.
_KEYS_IN_USE = f"""SELECT array_agg(space.id), lowest.embedded_by, highest.embedded_by, {", ".join(_EMBEDDER_COLUMNS)}
    FROM spaces_space AS space,
        LATERAL ({_FIRST_KEY.format("ASC")}) AS lowest, LATERAL ({_FIRST_KEY.format("DESC")}) AS highest
    WHERE deleted_at IS NULL AND embedder <> '{EmbedderKind.NONE}'
        AND space.id NOT IN (SELECT space_id FROM recall_outage WHERE retry_at > %s)
    GROUP BY lowest.embedded_by, highest.embedded_by, {", ".join(_EMBEDDER_COLUMNS)}"""


def needs_embedding(key: int) -> Q:
    """Return the condition for passages without a vector from this embedder, as two ranges of the index."""
    return Q(embedded_by__gte=NOT_EMBEDDED, embedded_by__lt=key) | Q(embedded_by__gt=key)


def next_to_embed(space: Space, key: int, count: int) -> list[int]:
    """Return the ids of the next passages to embed.

    Those that have no vector at all come first, so new events need not wait for a re-index.
    """
    waiting = "SELECT id FROM recall_passage WHERE space_id = %(space)s AND embedded_by"
    in_order = f"ORDER BY embedded_by, id LIMIT {count}"
    sql = (
        f"({waiting} >= {NOT_EMBEDDED} AND embedded_by < %(key)s {in_order}) UNION ALL ({waiting} > %(key)s {in_order})"
    )
    return [row[0] for row in fetch(f"{sql} LIMIT {count}", {"space": space.id, "key": key})]


def outage_of(space: Space) -> Outage | None:
    return Outage.objects.filter(space=space).first()


def pending_count(space: Space) -> int:
    """Return how many passages wait for a vector from the space's embedder."""
    embedder = embedders.embedder_of(space)
    return Passage.objects.filter(needs_embedding(embedder.key), space=space).count() if embedder else 0


def waiting_since(space: Space) -> datetime | None:
    """Return when the oldest text was written that has never had a vector."""
    first = Passage.objects.filter(space=space, embedded_by=NOT_EMBEDDED).order_by("embedded_by", "id")
    return first.values_list(Coalesce("event__written_at", "memory__updated_at"), flat=True).first()


def status_counts(space: Space) -> dict[str, Any]:
    """Return this app's part of the space's status: how many texts wait, and why the embedder fails if it does."""
    status: dict[str, Any] = {"pendingEmbeddings": pending_count(space)}
    if outage := outage_of(space):
        status["embedderError"] = outage.message
    return status


def progress(space: Space) -> dict[str, Any]:
    """Return the numbers for the progress bar of a space's index."""
    pending = pending_count(space)
    total = Passage.objects.filter(space=space, embedded_by__gt=NEVER_EMBEDDED).count() if pending else 0
    return {"pending": pending, "total": total, "done": total - pending, "outage": outage_of(space)}


def dimensions(space: Space, key: int) -> int | None:
    """Return the length of the stored vectors from this embedder, or None if there are none."""
    return fetch(f"SELECT {DIMENSIONS}", {"space": space.id, "key": key})[0][0]


def spaces_behind() -> dict[UUID, bool]:
    """Return the ids of `spaces_with_work`, each with whether the space is on the local model."""
    behind = {}
    for ids, lowest, highest, *columns in fetch(_KEYS_IN_USE, [timezone.now()]):
        values = [unescape(each) if isinstance(each, str) else each for each in columns]
        embedder = embedders.embedder_of(Space(**dict(zip(_EMBEDDER_COLUMNS, values, strict=True))))
        if embedder and not lowest == highest == embedder.key:
            behind.update(dict.fromkeys(ids, embedder.is_local))
    return behind


def spaces_with_work() -> list[Space]:
    """Return the spaces that have passages to embed, except those waiting out an outage."""
    return _spaces(list(spaces_behind()))


@PreparedQuery
def _spaces(ids: list[UUID]) -> QuerySet[Space]:
    return Space.objects.filter(any_of("id", ids))


def recalls_of(space: Space) -> QuerySet[Recall]:
    """Return the space's recall log, newest first, without the entries of sessions in the trash."""
    return Recall.objects.filter(space=space, session__deleted_at=None).select_related("session").order_by("-id")


def get_recall(space: Space, recall_id: int) -> Recall:
    recall = recalls_of(space).filter(id=recall_id).first()
    if recall is None:
        raise NotFound("There is no such entry in the recall log. It may have been removed for its age.")
    return recall


def corrected_since(space: Space, recalls: list[Recall]) -> dict[int, int]:
    """Return, by entry id, how many of the events and memories that it gave out have changed since."""
    event_ids = {key for each in recalls for key in each.event_ids}
    events = dict(Event.objects.filter(id__in=event_ids, version__gt=1).values_list("id", "version"))
    current = memories_of(space).filter(id__in={key for each in recalls for key in each.memory_ids}, state="active")
    memories = dict(current.values_list("id", "version"))
    counts = {}
    for recall in recalls:
        given_events = zip(recall.event_ids, recall.event_versions, strict=True)
        given_memories = zip(recall.memory_ids, recall.memory_versions, strict=True)
        changed_events = sum(events.get(key, version) != version for key, version in given_events)
        changed_memories = sum(memories.get(key) != version for key, version in given_memories)
        counts[recall.id] = changed_events + changed_memories
    return counts


def events_as_given(recall: Recall) -> list[tuple[Event, Revision | None]]:
    """Return an entry's events that can still be read, each with the revision given if that is no longer current."""
    given = dict(zip(recall.event_ids, recall.event_versions, strict=True))
    events = Event.objects.filter(id__in=given, session__deleted_at=None).defer("body_json", "clipped_json").in_bulk()
    return [
        (event, event.revisions.get(version=version) if event.version != version else None)
        for key, version in given.items()
        if (event := events.get(key))
    ]


def memories_as_given(space: Space, recall: Recall) -> list[tuple[Any, MemoryRevision]]:
    """Return an entry's memories that can still be read, each with the revision that was given."""
    given = dict(zip(recall.memory_ids, recall.memory_versions, strict=True))
    memories = memories_of(space).filter(id__in=given).in_bulk()
    return [
        (memories[key], memories[key].revisions.get(version=version))
        for key, version in given.items()
        if key in memories
    ]


def summary_changed(recall: Recall) -> bool:
    """Return whether an event that the entry's summary covered has been revised since."""
    later = Revision.objects.filter(session=recall.session, id__gt=recall.summary_cursor or 0)
    return later.filter(event__sequence__lt=recall.summary_end or 0).exists()
