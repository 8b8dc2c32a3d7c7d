from celery import shared_task

from spaces import services


@shared_task
def purge_deleted_spaces() -> None:
    services.purge_deleted_spaces()
