"""The Celery task that runs the session checks."""

from celery import shared_task

from memoryui.lib.tasks import limit_concurrency
from workbench.services import inspection


@shared_task
@limit_concurrency(1)
def inspect_sessions() -> None:
    inspection.inspect_sessions(spare_busy=True)
