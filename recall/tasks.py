"""Celery tasks that embed passages, prune the recall log and maintain the vector indexes."""

from celery import shared_task

from memoryui.lib.tasks import limit_concurrency
from recall.services import embedding, log, vector_indexes


@shared_task
@limit_concurrency(1)
def embed_locally() -> None:
    embedding.embed_due(is_local=True)


@shared_task
@limit_concurrency(1)
def embed_remotely() -> None:
    """Embed at endpoints. It is a task of its own, so that a slow endpoint does not hold up the local model."""
    embedding.embed_due(is_local=False)


@shared_task
@limit_concurrency(1)
def prune_and_index() -> None:
    log.prune()
    vector_indexes.sync_indexes()
