"""Helpers for Celery tasks: a limit on concurrent runs, and waking a task after a commit."""

import logging
import os
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, wraps

from celery import Celery, Task, current_app
from django.db import transaction
from kombu import Connection, Producer

from memoryui.lib import full_disk

logger = logging.getLogger(__name__)

_SHORTEST_PAUSE = 0.05
_LONGEST_PAUSE = 0.5
_PAUSE_AFTER_FAILURE = 30
_LINGER_SECONDS = 5
_ONE_SHORT_TRY = {"max_retries": 0, "socket_connect_timeout": 1, "socket_timeout": 1, "read_timeout": 1}


def limit_concurrency(count: int) -> Callable[[Callable[[], None]], Callable[[], None]]:
    """Limit how many of a worker's threads a long task may take, so that some are always left for the lifecycle.

    A call that finds no room returns at once, and a thread that is at the task runs it once more in its place.
    """

    def decorate(task: Callable[[], None]) -> Callable[[], None]:
        slots = threading.BoundedSemaphore(count)
        asked = threading.Event()

        @wraps(task)
        def limited() -> None:
            asked.set()
            while asked.is_set() and slots.acquire(blocking=False):
                try:
                    asked.clear()
                    task()
                finally:
                    slots.release()

        return limited

    return decorate


def enqueue_on_commit(task: Task | str) -> None:
    """Queue a task once the transaction commits, without waiting for the broker. A service gives the task's name.

    This only saves time. The work is a row in the database, which the beat finds if the message is lost.
    """
    if isinstance(task, str):
        transaction.on_commit(partial(_wake, current_app, task))
    else:
        transaction.on_commit(partial(_wake, task.app, task.name))


def _wake(app: Celery, name: str) -> None:
    _waker_of(app, os.getpid()).ask(name)


def pause_after(wakes: int) -> float:
    """Return the seconds to wait after sending a message that stood for this many wakes."""
    return min(wakes * _SHORTEST_PAUSE, _LONGEST_PAUSE)


class Waker:
    """Sends a process's wakes to the broker, from a thread of its own.

    The first is sent at once. Those that come in the pause after it share one message, and the more they are, the
    longer the next pause is. A stream of writes thus makes the worker take a few large batches.
    """

    def __init__(self, app: Celery) -> None:
        self._app = app
        self._changed = threading.Condition()
        self._asked: Counter[str] = Counter()
        self._has_thread = False
        self._broker: Connection | None = None

    def ask(self, name: str) -> None:
        """Note a wake, for the thread to send."""
        with self._changed:
            self._asked[name] += 1
            self._changed.notify()
            if not self._has_thread:  # Started by a write, since a server may fork after it has loaded the application.
                with suppress(RuntimeError):  # No thread can be started, which must not fail that write.
                    threading.Thread(target=self._keep_sending, name="waker", daemon=True).start()
                    self._has_thread = True

    def _take(self, timeout: float | None) -> Counter[str]:
        """Wait for wakes, and return how many each task has had."""
        with self._changed:
            self._changed.wait_for(lambda: self._asked, timeout)
            asked = self._asked
            self._asked = Counter()
            return asked

    def _keep_sending(self) -> None:
        while True:
            asked = self._take(None if self._broker is None else _LINGER_SECONDS)
            if not asked:
                self._disconnect()  # A connection that lies unused may die unnoticed.
            elif self.send(list(asked)):
                time.sleep(pause_after(max(asked.values())))
            else:
                time.sleep(_PAUSE_AFTER_FAILURE)

    def send(self, names: list[str]) -> bool:
        """Send each task in one short try, and return whether that worked."""
        try:
            if self._broker is None:
                self._broker = self._app.connection_for_write(connect_timeout=1, transport_options=_ONE_SHORT_TRY)
            for name in names:
                self._app.send_task(name, producer=Producer(self._broker), retry=False, expires=60, ignore_result=True)
        except Exception as error:  # Each broker's client has errors of its own, and the work is stored already.
            if not full_disk.report(error):
                logger.warning("The broker could not be reached to wake %s.", ", ".join(names))
            self._disconnect()
            return False
        return True

    def _disconnect(self) -> None:
        if self._broker is not None:
            with suppress(Exception):
                self._broker.release()
            self._broker = None


@cache
def _waker_of(app: Celery, process_id: int) -> Waker:
    """Return the app's waker in this process. A fork needs its own, since it inherits no thread."""
    return Waker(app)
