from celery import shared_task

from connectors import services
from memoryui.lib.lanes import at_most


@shared_task
@at_most(2)
def run_imports() -> None:
    services.run_imports()
