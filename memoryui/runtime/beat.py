"""The beat's scheduler, which looks at the database once a second and sends only the tasks that have work."""

import logging
import time
from datetime import timedelta
from typing import Any

from celery import beat
from django.db import connection
from django.utils import timezone

from memoryui.runtime import due_work

logger = logging.getLogger(__name__)

LOOK_SECONDS = 1
SENT_ANYWAY_AFTER = timedelta(minutes=1)
_BLIND_SECONDS = 15  # After a look has failed. Each try can take as long as a connection takes to time out.
_EMBEDDING_LOOK_SHARE = 0.02  # Of the time. With thousands of spaces, that look is made only every few seconds.


class Scheduler(beat.Scheduler):
    """Sends a task when its interval in CELERY_BEAT_SCHEDULE has passed, unless it is known to have nothing to do.

    A task that was passed over stays due, so it is sent at the first look that finds work for it. While the database
    cannot be asked, every task is sent at its interval. Nothing is kept in a file or a database session.
    """

    _blind_until = 0.0
    _next_embedding_look = 0.0
    _idle_at_embedding_look: frozenset[str] = frozenset()

    def tick(self, *_: Any, **__: Any) -> float:
        """Send what is due, and return the seconds until the next look."""
        idle = self._idle_tasks()
        recently = timezone.now() - SENT_ANYWAY_AFTER
        entries: list[Any] = list(self.schedule.values())
        for entry in entries:
            is_passed_over = entry.task in idle and entry.last_run_at > recently
            if not is_passed_over and entry.is_due().is_due:
                self.reserve(entry)
                self.apply_entry(entry, producer=self.producer)
        return LOOK_SECONDS

    def _idle_tasks(self) -> set[str]:
        if time.monotonic() < self._blind_until:
            return set()
        try:
            connection.close_if_unusable_or_obsolete()
            return due_work.idle_tasks() | self._idle_embedding_tasks()
        except Exception as error:  # Whatever it is, the beat must go on.
            logger.info("The beat could not ask the database what is due (%s).", type(error).__name__)
            self._blind_until = time.monotonic() + _BLIND_SECONDS
            return set()

    def _idle_embedding_tasks(self) -> frozenset[str]:
        """Return the answer of a new look, or of the last one if that was slow. A write wakes these tasks itself."""
        began = time.monotonic()
        if began >= self._next_embedding_look:
            self._idle_at_embedding_look = frozenset(due_work.idle_embedding_tasks())
            seconds = (time.monotonic() - began) / _EMBEDDING_LOOK_SHARE
            self._next_embedding_look = began + min(seconds, SENT_ANYWAY_AFTER.total_seconds())
        return self._idle_at_embedding_look
