"""Times "Why did it say that?" for the last reply of a short and of a long session. Its cause is near the start."""

from dataclasses import dataclass
from pathlib import Path

from benchmarks.speed import corpus
from benchmarks.speed.ours import Space, event, signed_in
from benchmarks.speed.timing import HttpClient, in_turns, row, table
from tests.support.server import Server, eventually

_CAUSE_AT = 10
_WAITING = "from sessions.models import Session; print(Session.objects.filter(unchecked=True).count() or '')"


@dataclass(frozen=True)
class Case:
    """A session's last reply, in a space of its own."""

    space: Space
    path: str


def fill(server: Server, count: int) -> Case:
    """Makes a session of `count` events, whose last reply followed a logged call for the context."""
    space = Space.new(server, embedder="none")
    session = space.new_session("pat")
    texts = corpus.messages(0, count - 1)
    texts[_CAUSE_AT] = "I live in Tartu."
    space.append_all(session, "pat", texts)
    space.send(f"sessions/{session}/context/", {})
    space.send(f"sessions/{session}/events/", event(f"{corpus.messages(0, 201)[-1]} So stay in Tartu."))
    return Case(space, f"sessions/{session}/events/{count - 1}/")


def measure(server: Server, cases: list[Case]) -> None:
    """Prints the times for a short and a long session, once the cause has come first in both."""
    for case in cases:
        found = case.space.json(f"{case.path}influences/?text=Tartu")
        if found["items"][0]["sequenceId"] != _CAUSE_AT:
            raise RuntimeError("The cause did not come first.")
    headers = signed_in(server).headers | {"HX-Request": "true", "HX-Request-Type": "partial"}
    browser = HttpClient(server.port, **headers)
    table("Median, ms", "Short", "Long", "Ratio", "Goal")
    for label, work in (
        ("`influences` of a reply", lambda case: case.space.send(f"{case.path}influences/")),
        ("`influences` of one word", lambda case: case.space.send(f"{case.path}influences/?text=Tartu")),
        ("The Why panel", lambda case: browser.send(f"/spaces/{case.space.id}/{case.path}why/")),
    ):
        short, long = in_turns(*(lambda _, case=case, work=work: work(case) for case in cases), rounds=40, each=1)
        row(label, short, long, long / short, "1.5")


def run(folder: Path) -> None:
    with Server(folder / "influences") as server:
        server.add_cast()
        server.start()
        cases = [fill(server, count) for count in (100, 100_000)]
        eventually(lambda: not server.python(_WAITING).strip(), 600)
        measure(server, cases)
