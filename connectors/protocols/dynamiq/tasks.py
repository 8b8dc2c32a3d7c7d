from celery import shared_task

from connectors.protocols.dynamiq import services
from memoryui.lib.tasks import at_most


@shared_task
@at_most(1)
def trash_cleared_sessions() -> None:
    services.trash_cleared()
