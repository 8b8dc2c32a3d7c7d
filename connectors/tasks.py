from celery import shared_task

from connectors import services


@shared_task
def run_imports() -> None:
    services.run_imports()
