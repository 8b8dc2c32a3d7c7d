"""Does size slow a request down? `python -m benchmarks.scale` prints each case on small and on large data."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import httpx

from tests.support import PASSWORD
from tests.support.api import AGENT, tool_result
from tests.support.server import Server, scratch_folder

ROUNDS = 30
LONG_SESSION = 100_000
MANY_SESSIONS = 20_000

_ADD_SESSIONS = """
from django.db import connection, transaction
from sessions.services.sessions import create_session
from spaces.models import Space
space = Space.objects.get(id="{space}")
with transaction.atomic():
    for number in range({count}):
        create_session(space, participant=f"p{{number}}", description=f"//thread/{{number * 7919:012x}}/")
connection.cursor().execute("ANALYZE")
"""
_TIME_SWEEP = """
import statistics, timeit
from sessions.services.lifecycle import run_due_strategies
print(statistics.median(timeit.repeat(run_due_strategies, number=1, repeat=200)))
"""


def compare(label: str, request: Callable[[Any], httpx.Response], small: Any, large: Any) -> None:
    """The two take turns, so that a busy moment slows both."""
    times: tuple[list[float], list[float]] = ([], [])
    for _ in range(ROUNDS):
        for target, samples in zip((small, large), times, strict=True):
            started = time.perf_counter()
            request(target).raise_for_status()
            samples.append(time.perf_counter() - started)
    report(label, *map(statistics.median, times))


def report(label: str, small: float, large: float) -> None:
    print(f"| {label} | {small * 1000:.1f} | {large * 1000:.1f} | {large / small:.2f} |", flush=True)


def signed_in(server: Server) -> httpx.Client:
    browser = httpx.Client(base_url=server.url, timeout=60)
    browser.get("/accounts/login/")
    token = browser.cookies["memoryui_csrf"]
    browser.post(
        "/accounts/login/", data={"login": "owner@example.com", "password": PASSWORD, "csrfmiddlewaretoken": token}
    )
    return browser


def main() -> None:
    with scratch_folder() as folder, Server(folder / "data") as server:
        server.add_cast()
        server.start()
        api, browser = server.api(), signed_in(server)
        few, many = api.new_space(embedder="none"), api.new_space(embedder="none")
        short, long, light, heavy = (few.new_session() for _ in range(4))
        short.fill(100)
        long.fill(LONG_SESSION)
        for session, words in ((light, 1000), (heavy, 1_000_000)):
            session.append(tool_result("call", "word " * words))
        server.python(_ADD_SESSIONS.format(space=few.id, count=100))
        sweep = float(server.python(_TIME_SWEEP))
        server.python(_ADD_SESSIONS.format(space=many.id, count=MANY_SESSIONS))

        print("| Case | Small, ms | Large, ms | Ratio |\n|---|---|---|---|")
        compare("First page of a transcript", lambda s: browser.get(s.page), short, long)
        compare("Last page of a transcript", lambda s: browser.get(s.page + "?latest=1"), short, long)
        compare("`lastN=100` with its total", lambda s: s.get("events/", lastN=100), short, long)
        compare("Append", lambda s: s.post("events/", {"body": {"content": "x"}, "emitter": AGENT}), short, long)
        for session in (short, long) * 100:
            session.say("And now?")
        compare("Context", lambda s: s.post("context/"), short, long)
        compare("Transcript with one tool result", lambda s: browser.get(s.page), light, heavy)
        compare(
            "Description filter", lambda s: s.get("sessions/", description=f"//thread/{77 * 7919:012x}/"), few, many
        )
        compare("Participant filter", lambda s: s.get("sessions/", participants="p77"), few, many)
        compare("Session list page", lambda s: browser.get(s.page + "sessions/"), few, many)
        report("Lifecycle sweep with nothing due", sweep, float(server.python(_TIME_SWEEP)))


if __name__ == "__main__":
    main()
