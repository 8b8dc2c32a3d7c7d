"""The Celery task that removes the data of deleted spaces."""

from celery import shared_task

from memoryui.lib.tasks import limit_concurrency
from spaces import services


@shared_task
@limit_concurrency(1)
def purge_deleted_spaces() -> None:
    services.purge_deleted_spaces()
