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
    """Apart from the local model, so that a slow endpoint does not hold it up."""
    embedding.embed_due(is_local=False)


@shared_task
@limit_concurrency(1)
def prune_and_index() -> None:
    log.prune()
    vector_indexes.bring_up_to_date()
