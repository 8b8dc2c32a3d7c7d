"""Sends a task's writes in the same request as the checkpoint that follows them.

LangGraph hands over the two at almost the same moment, on two threads. Together they take one request and one commit.
Neither call returns before what it was given is stored.
"""

import threading
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

_MAX_WAIT = 0.002  # Seconds. Well under a request, which is what waiting can save.


@dataclass(eq=False)
class PendingWrite:
    """A task's writes that wait for a checkpoint. `encode` builds their part of the request."""

    encode: Any
    taken: bool = False
    stored: bool | None = None  # None until that is known.


@dataclass
class _Queue:
    """The writes that wait under one key, and how many checkpoints are being sent there."""

    changed: threading.Condition = field(default_factory=threading.Condition)
    waiting: list[PendingWrite] = field(default_factory=list)
    sending: int = 0
    users: int = 0


class WriteBatcher:
    """Hands writes over to the next checkpoint with the same key: its thread, namespace and participant."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._queues = defaultdict[Hashable, _Queue](_Queue)

    def __deepcopy__(self, memo: Any) -> "WriteBatcher":
        return self

    @contextmanager
    def _queue_for(self, key: Hashable) -> Iterator[_Queue]:
        """Yield the queue for a key. It is dropped when its last user leaves."""
        with self._lock:
            queue = self._queues[key]
            queue.users += 1
        try:
            yield queue
        finally:
            with self._lock:
                queue.users -= 1
                if not queue.users:
                    del self._queues[key]

    def join(self, key: Hashable, encode: Any) -> bool:
        """Wait briefly for a checkpoint, and return whether it stored these writes. If not, the caller sends them."""
        write = PendingWrite(encode)
        with self._queue_for(key) as queue, queue.changed:
            queue.waiting.append(write)
            # The server would make it wait for a checkpoint that is under way in any case.
            queue.changed.wait_for(lambda: write.taken or not queue.sending)
            if not queue.changed.wait_for(lambda: write.taken, _MAX_WAIT):
                queue.waiting.remove(write)
                return False
            queue.changed.wait_for(lambda: write.stored is not None)
            return bool(write.stored)

    @contextmanager
    def drain(self, key: Hashable) -> Iterator[list[PendingWrite]]:
        """Take and yield the waiting writes. The block sets `stored` on those that it has stored."""
        with self._queue_for(key) as queue:
            with queue.changed:
                writes = queue.waiting
                queue.waiting = []
                queue.sending += 1
                for each in writes:
                    each.taken = True
            try:
                yield writes
            finally:
                with queue.changed:
                    queue.sending -= 1
                    for each in writes:
                        each.stored = bool(each.stored)
                    queue.changed.notify_all()
