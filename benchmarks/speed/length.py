"""Times a session of 100 events against one of 100,000, and a tool result of 5 kB against one of 5 MB."""

import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.speed import corpus
from benchmarks.speed.ours import Space, event, signed_in
from benchmarks.speed.timing import in_turns, row, table
from tests.support.api import tool_result
from tests.support.server import Server, eventually

_WAITING = "from sessions.models import Session; print(Session.objects.filter(unchecked=True).count() or '')"


def _compare(label: str, work: Callable[[str], object], sessions: list[str]) -> None:
    short, long = in_turns(*(lambda _, each=each: work(each) for each in sessions), rounds=40, each=1)
    row(label, short, long, long / short, "1.5")


def run(folder: Path) -> None:
    with Server(folder / "length") as server:
        server.add_cast()
        server.start()
        space = Space.new(server, embedder="none")
        sessions = [space.new_session("pat") for _ in range(2)]
        results = [space.new_session("pat") for _ in range(2)]
        for session, count in zip(sessions, (100, 100_000), strict=True):
            space.append_all(session, "pat", corpus.messages(0, count))
        for session, words in zip(results, (1_000, 1_000_000), strict=True):
            space.send(f"sessions/{session}/events/", event("") | {"body": tool_result("call", "word " * words)})
        eventually(lambda: not server.python(_WAITING).strip(), 600)
        time.sleep(15)
        browser = signed_in(server)
        page = f"/spaces/{space.id}/sessions/"
        table("Median, ms", "Short", "Long", "Ratio", "Goal")
        for label, path in (
            ("First page of a transcript", ""),
            ("Last page", "?latest=1"),
            ("Time travel", "past/"),
            ("An event's history", "events/50/history/"),
        ):
            _compare(label, lambda each, path=path: browser.send(f"{page}{each}/{path}"), sessions)
        _compare("Transcript with one tool result", lambda each: browser.send(f"{page}{each}/"), results)
        _compare("`lastN=100` with its total", lambda each: space.send(f"sessions/{each}/events/?lastN=100"), sessions)
        _compare("`context`", lambda each: space.send(f"sessions/{each}/context/", {}), sessions)
        _compare("Append", lambda each: space.send(f"sessions/{each}/events/", event("And now?")), sessions)
