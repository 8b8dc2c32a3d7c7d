from celery import shared_task

from memories.services import runner
from memoryui.lib.tasks import at_most


@shared_task
@at_most(3)
def run_due() -> None:
    runner.run_due()
