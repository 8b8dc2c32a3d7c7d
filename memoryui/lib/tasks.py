import logging
import threading
from collections.abc import Callable
from functools import wraps

from celery import Task
from django.db import transaction
from kombu import Producer
from kombu.exceptions import KombuError


def limit_concurrency(count: int) -> Callable[[Callable[[], None]], Callable[[], None]]:
    """Limit how many of a worker's threads a long task may take, so that some are always left for the lifecycle.

    A call that finds no room returns at once. Its work is in the database, and the next beat asks again.
    """

    def decorate(work: Callable[[], None]) -> Callable[[], None]:
        room = threading.BoundedSemaphore(count)

        @wraps(work)
        def limited() -> None:
            if room.acquire(blocking=False):
                try:
                    work()
                finally:
                    room.release()

        return limited

    return decorate


logger = logging.getLogger(__name__)


# A request is waiting. It gets a new connection, because a pooled one may have died unnoticed since the last wake.
_ONE_SHORT_TRY = {"max_retries": 0, "socket_connect_timeout": 1, "socket_timeout": 1, "read_timeout": 1}


def enqueue_on_commit(task: Task) -> None:
    """Have a worker look for due work as soon as this commits. If the broker is away, the next beat does it."""

    def send() -> None:
        try:
            with task.app.connection_for_write(connect_timeout=1, transport_options=_ONE_SHORT_TRY) as connection:
                task.apply_async(producer=Producer(connection), retry=False, expires=60)
        except (KombuError, OSError):
            logger.warning("The broker could not be reached to wake %s.", task.name)

    transaction.on_commit(send)
