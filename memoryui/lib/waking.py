import logging

from celery import Task
from django.db import transaction
from kombu import Producer
from kombu.exceptions import KombuError

logger = logging.getLogger(__name__)

# A request is waiting. It gets a new connection, because a pooled one may have died unnoticed since the last wake.
_ONE_SHORT_TRY = {"max_retries": 0, "socket_connect_timeout": 1, "socket_timeout": 1, "read_timeout": 1}


def wake(task: Task) -> None:
    """Have a worker look for due work as soon as this commits. If the broker is away, the next beat does it."""

    def send() -> None:
        try:
            with task.app.connection_for_write(connect_timeout=1, transport_options=_ONE_SHORT_TRY) as connection:
                task.apply_async(producer=Producer(connection), retry=False, expires=60)
        except (KombuError, OSError):
            logger.warning("The broker could not be reached to wake %s.", task.name)

    transaction.on_commit(send)
