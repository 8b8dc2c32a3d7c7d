"""The Celery task that carries out extraction and summary runs."""

from celery import shared_task

from memories.services import runner
from memoryui.lib.tasks import limit_concurrency


@shared_task
@limit_concurrency(3)
def run_due() -> None:
    runner.run_due()
