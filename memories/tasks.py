from celery import shared_task

from memories.services import working
from memoryui.lib.lanes import at_most


@shared_task
@at_most(3)
def run_due() -> None:
    working.run_due()
