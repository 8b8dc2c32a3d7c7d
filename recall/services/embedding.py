"""Computes vectors in the background, in batches, for passages that lack one from their space's embedder."""

import time
from datetime import timedelta

from django.utils import timezone

from memories.models import Memory
from memoryui.lib.database import locks
from memoryui.lib.database.prepared import fetch
from memoryui.lib.errors import Refused
from memoryui.lib.tasks import enqueue_on_commit
from recall import queries, sources
from recall.models import Outage
from recall.packed_vector import PackedVector
from sessions.models import Event, Session
from spaces.models import EmbedderKind, Space
from spaces.providers import embedders
from spaces.providers.embedders import Embedder, Vector
from spaces.providers.llm import LlmError

_BATCH = 64
_TURN_SECONDS = 30
_REST_PER_LOOK = 3  # The pause after a run, in multiples of the time that it took to find the spaces with work.
_LONGEST_REST = 1
_TASKS: dict[str, str] = {
    EmbedderKind.LOCAL: "recall.tasks.embed_locally",
    EmbedderKind.URL: "recall.tasks.embed_remotely",
}
_EMBEDDER_SETTINGS = {
    "embedder",
    "embedder_model",
    "embedder_base_url",
    "embedder_api_key",
    "embedder_query_prefix",
    "embedder_document_prefix",
    "embedder_dimensions",
}
# The commit need not wait for the disk: a vector that a crash loses is made again.
_STORE_VECTORS = """WITH mended AS (DELETE FROM recall_outage WHERE space_id = %s), stored AS (
    UPDATE recall_passage SET embedded_by = %s, embedding = (SELECT ARRAY[{vectors}])[array_position(%s::bigint[], id)]
    WHERE id = ANY(ARRAY(SELECT id FROM recall_passage WHERE id = ANY(%s::bigint[]) FOR UPDATE SKIP LOCKED))
) SELECT set_config('synchronous_commit', 'off', true)"""


def embed_due(*, is_local: bool) -> None:
    """Embed waiting passages for the spaces on the local model, or for those on endpoints.

    The spaces take turns, a batch each, for as long as a batch is full. What is written meanwhile waits for its own
    wake: to follow a stream of appends passage by passage would take a whole processor. So would looking into thousands
    of spaces at every wake, which is why a slow look is followed by a pause, whose wakes share the next run.
    """
    deadline = time.monotonic() + _TURN_SECONDS
    look_seconds = 0.0
    busy = True
    while busy and time.monotonic() < deadline:
        busy = False
        began = time.monotonic()
        spaces = queries.spaces_with_work()
        look_seconds = time.monotonic() - began
        for space in spaces:
            embedder = embedders.embedder_of(space)
            if embedder and embedder.is_local == is_local:
                with locks.advisory_lock(f"embedding {space.id}", wait=False) as acquired:
                    if acquired and _embed_batch(space, embedder):
                        busy = True
    time.sleep(min(_REST_PER_LOOK * look_seconds, _LONGEST_REST))


def _embed_batch(space: Space, embedder: Embedder) -> bool:
    """Embed and store one batch, and return whether more may be waiting. A failure is recorded as an outage."""
    ids = queries.next_to_embed(space, embedder.key, _BATCH)
    if not (texts := sources.load(ids)):
        return False
    try:
        vectors = _embed(embedder, [each.piece for each in texts.values()])
        _check_dimensions(space, embedder, vectors)
    except Refused as error:
        _record_outage(space, error)
        return False
    _store(space, embedder, list(texts), vectors)
    return len(ids) == _BATCH


def _store(space: Space, embedder: Embedder, ids: list[int], vectors: list[Vector | None]) -> None:
    """Store the passages' vectors, and end an outage. A passage that an edit has replaced meanwhile is simply gone."""
    statement = _STORE_VECTORS.format(vectors=", ".join(["%b::halfvec"] * len(ids)))
    packed = [vector and PackedVector(vector) for vector in vectors]
    fetch(statement, [space.id, embedder.key, *packed, ids, ids])


def _embed(embedder: Embedder, texts: list[str]) -> list[Vector | None]:
    """Return a vector for each text.

    A text that the endpoint refuses is found by halving the batch, and goes without a vector.
    """
    try:
        return embedder.embed(texts, in_background=True)
    except LlmError as error:
        if error.code not in embedders.BAD_INPUT and not error.is_filtered:
            raise
    embedder.embed(["A plain sentence."], in_background=True)  # If this fails too, the fault is not in the texts.
    if len(texts) <= 1:
        return [None]
    half = len(texts) // 2
    return _embed(embedder, texts[:half]) + _embed(embedder, texts[half:])


def _check_dimensions(space: Space, embedder: Embedder, vectors: list[Vector | None]) -> None:
    """Raise Refused if the new vectors have another length than the stored ones."""
    stored = queries.dimensions(space, embedder.key)
    length = max(len(vector or ()) for vector in vectors)
    if stored and length and stored != length:
        raise Refused(
            f"The model now gives {length} dimensions, and gave {stored} before. Name the new model to re-index."
        )


def _record_outage(space: Space, error: Refused) -> None:
    """Record the failure, and when to try again. The wait doubles with each failure, up to ten minutes."""
    earlier = queries.outage_of(space)
    failures = earlier.failures + 1 if earlier else 1
    retry_at = timezone.now() + timedelta(seconds=max(min(2**failures, 600), getattr(error, "retry_after", 0)))
    Outage.objects.update_or_create(
        space=space, defaults={"message": error.message, "failures": failures, "retry_at": retry_at}
    )


def wake(space: Space) -> None:
    """Have the worker embed the space's new passages once the transaction commits."""
    if task := _TASKS.get(space.embedder):
        enqueue_on_commit(task)


def on_events_written(session: Session, _: list[Event]) -> None:
    wake(session.space)


def on_memory_written(_: Memory) -> None:
    for task in _TASKS.values():  # Both, since to tell which would cost a query for each memory.
        enqueue_on_commit(task)


def on_space_changed(space: Space, changed: set[str]) -> None:
    """End an outage when the embedder's settings change.

    No more is needed: a new embedder has a new key, which by itself makes every passage wait for a new vector.
    """
    if changed & _EMBEDDER_SETTINGS:
        Outage.objects.filter(space=space).delete()
        wake(space)
