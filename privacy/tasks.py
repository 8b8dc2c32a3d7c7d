"""The Celery task that removes the rows of erased participants."""

from celery import shared_task

from memoryui.lib.tasks import limit_concurrency
from privacy.services import erasure


@shared_task
@limit_concurrency(1)
def carry_out_erasures() -> None:
    erasure.carry_out_erasures()
