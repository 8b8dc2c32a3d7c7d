import threading
from collections.abc import Callable
from functools import wraps


def at_most(count: int) -> Callable[[Callable[[], None]], Callable[[], None]]:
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
