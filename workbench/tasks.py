from celery import shared_task

from memoryui.lib.tasks import at_most
from workbench.services import inspection


@shared_task
@at_most(1)
def inspect_sessions() -> None:
    inspection.inspect_sessions()
