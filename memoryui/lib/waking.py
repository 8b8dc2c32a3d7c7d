import logging

from celery import Task
from django.db import transaction
from kombu.exceptions import KombuError

logger = logging.getLogger(__name__)


def wake(task: Task) -> None:
    """Have a worker look for due work as soon as this commits. If the broker is away, the next beat does it."""

    def send() -> None:
        try:
            task.apply_async(retry=False, expires=60)
        except (KombuError, OSError):
            logger.warning("The broker could not be reached to wake %s.", task.name)

    transaction.on_commit(send)
