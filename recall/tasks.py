from celery import shared_task

from memoryui.lib.tasks import at_most
from recall.services import embedding, log, vector_indexes


@shared_task
@at_most(1)
def embed_locally() -> None:
    embedding.embed_due(is_local=True)


@shared_task
@at_most(1)
def embed_remotely() -> None:
    """Apart from the local model, so that a slow endpoint does not hold it up."""
    embedding.embed_due(is_local=False)


@shared_task
@at_most(1)
def tidy() -> None:
    log.prune()
    vector_indexes.bring_up_to_date()
