"""Measures what a server costs while nobody uses it, and how soon it then embeds an append."""

import statistics
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.speed import corpus, embedder
from benchmarks.speed.ours import Space, event
from benchmarks.speed.timing import row, table, timed
from tests.support import redis_server
from tests.support.server import Server, eventually

IDLE_SECONDS = 60
_SETTLING_SECONDS = 15  # For the last checks, the keys' request counts and PostgreSQL's vacuum.
_APPENDS = 20
_OWNERS_TEAM = """
from teams.models import Membership
print(Membership.objects.get(user__email="owner@example.com").team_id)
"""


def _processor_seconds(processes: list[psutil.Process]) -> float:
    """Returns the time that these have used, with that of their children that have ended."""
    total = 0.0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            times = process.cpu_times()
            total += times.user + times.system + times.children_user + times.children_system
    return total


def _load_demo(server: Server) -> None:
    team_id = server.python(_OWNERS_TEAM).strip()
    with server.signed_in("owner") as browser:
        page = browser.post(f"/teams/{team_id}/demo/").headers["Location"]
    eventually(server.api().at(page.removeprefix("/spaces/")).is_idle, 120)


def _idle_percent(server: Server, others: list[psutil.Process]) -> float:
    """Returns the share of one core that the server's processes and the others use together."""
    time.sleep(_SETTLING_SECONDS)
    before = _processor_seconds(server.processes(with_supervisor=True) + others)
    time.sleep(IDLE_SECONDS)
    after = _processor_seconds(server.processes(with_supervisor=True) + others)
    return 100 * (after - before) / IDLE_SECONDS


def _append_and_wait(space: Space, session: str, text: str) -> None:
    space.send(f"sessions/{session}/events/", event(text))
    while space.backlog():
        time.sleep(0.005)


def _wait_for_vector(server: Server) -> float:
    """Returns the median milliseconds from the start of an append until the status shows that it is embedded."""
    with embedder.running() as embedding:
        space = Space.new(server, **embedding)
        session = space.new_session("pat")
        texts = corpus.messages(0, _APPENDS)
        waits = []
        for number in range(_APPENDS):
            time.sleep(number / _APPENDS)  # After pauses of every length up to a second.
            waits.append(timed(lambda each: _append_and_wait(space, session, texts[each]), number))
    return statistics.median(waits)


def _measure(label: str, server: Server, others: list[psutil.Process]) -> None:
    with server:
        server.add_cast()
        server.start()
        _load_demo(server)
        row(label, _idle_percent(server, others), "2", _wait_for_vector(server))


def run(folder: Path) -> None:
    table("Broker", "Idle, % of a core", "Goal", "From an append to its vector, ms")
    _measure("Embedded", Server(folder / "embedded"), [])
    with redis_server.running() as url:
        redis = [each for each in psutil.Process().children() if "redis" in each.name()]
        _measure("Redis, with its own time", Server(folder / "redis", CELERY_BROKER_URL=url), redis)
