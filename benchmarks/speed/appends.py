"""Times an agent's appends for a while, for the benchmarks that ask what other work costs them."""

import time

from benchmarks.speed import corpus
from benchmarks.speed.ours import Space, event
from benchmarks.speed.timing import timed


def time_appends(space: Space, participant: str, *, seconds: float, pause: float) -> list[float]:
    """Appends to a new session for `seconds`, with a `pause` after each, and returns the time that each took."""
    texts = corpus.messages(0, 100)
    path = f"sessions/{space.new_session(participant)}/events/"
    times = list[float]()
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        times.append(timed(lambda number: space.send(path, event(texts[number % 100])), len(times)))
        if pause:
            time.sleep(pause)
    return times
