from celery import shared_task

from memories.services import working


@shared_task
def run_due() -> None:
    working.run_due()
