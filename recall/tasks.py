from celery import shared_task

from recall.services import embedding, log, vector_indexes


@shared_task
def embed_due() -> None:
    embedding.embed_due()


@shared_task
def tidy() -> None:
    log.prune()
    vector_indexes.bring_up_to_date()
