from celery import shared_task

from memoryui.lib.tasks import at_most
from spaces import services


@shared_task
@at_most(1)
def purge_deleted_spaces() -> None:
    services.purge_deleted_spaces()
