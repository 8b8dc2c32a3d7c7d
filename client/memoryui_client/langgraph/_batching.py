"""LangGraph hands over a task's writes and the next checkpoint at almost the same moment, on two threads.
Together they take one request and one commit. Neither call returns before what it was given is stored."""

import threading
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

_PATIENCE = 0.002  # Seconds. Well under a request, which is what waiting can save.


@dataclass(eq=False)
class PendingWrite:
    load: Any
    taken: bool = False
    stored: bool | None = None  # None until that is known.


@dataclass
class _Stop:
    changed: threading.Condition = field(default_factory=threading.Condition)
    waiting: list[PendingWrite] = field(default_factory=list)
    under_way: int = 0
    users: int = 0


class WriteBatcher:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._stops = defaultdict[Hashable, _Stop](_Stop)

    def __deepcopy__(self, memo: Any) -> "WriteBatcher":
        return self

    @contextmanager
    def _at(self, place: Hashable) -> Iterator[_Stop]:
        with self._lock:
            stop = self._stops[place]
            stop.users += 1
        try:
            yield stop
        finally:
            with self._lock:
                stop.users -= 1
                if not stop.users:
                    del self._stops[place]

    def catch(self, place: Hashable, load: Any) -> bool:
        """Whether a checkpoint came, and stored `load` with it. If not, the caller sends it."""
        rider = PendingWrite(load)
        with self._at(place) as stop, stop.changed:
            stop.waiting.append(rider)
            # The server would make it wait for a checkpoint that is under way in any case.
            stop.changed.wait_for(lambda: rider.taken or not stop.under_way)
            if not stop.changed.wait_for(lambda: rider.taken, _PATIENCE):
                stop.waiting.remove(rider)
                return False
            stop.changed.wait_for(lambda: rider.stored is not None)
            return bool(rider.stored)

    @contextmanager
    def offer(self, place: Hashable) -> Iterator[list[PendingWrite]]:
        """Those who wait. The block sets `stored` on the ones that it has stored."""
        with self._at(place) as stop:
            with stop.changed:
                riders = stop.waiting
                stop.waiting = []
                stop.under_way += 1
                for each in riders:
                    each.taken = True
            try:
                yield riders
            finally:
                with stop.changed:
                    stop.under_way -= 1
                    for each in riders:
                        each.stored = bool(each.stored)
                    stop.changed.notify_all()
