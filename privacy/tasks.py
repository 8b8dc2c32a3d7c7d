from celery import shared_task

from memoryui.lib.tasks import at_most
from privacy.services import erasure


@shared_task
@at_most(1)
def carry_out_erasures() -> None:
    erasure.carry_out_erasures()
