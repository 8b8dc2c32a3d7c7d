"""Times the finding of echoes for corrections at the start of a short and of a long session."""

from dataclasses import dataclass
from pathlib import Path

from benchmarks.speed import corpus
from benchmarks.speed.ours import Space, signed_in
from benchmarks.speed.timing import HttpClient, in_turns, row, table
from tests.support.server import Server, eventually

# The first events of a session, each before and after its correction.
_CORRECTIONS = [
    ("I live in Tartu.", "I live in Elva."),
    ("You have 3 cats.", "You have 4 cats."),
    ("Call me Mari.", "Call me Kati."),
]
_ECHO = "So Tartu suits your 3 cats."
_WAITING = "from sessions.models import Session; print(Session.objects.filter(unchecked=True).count() or '')"


@dataclass(frozen=True)
class Case:
    """A session in a space of its own."""

    space: Space
    path: str


def fill(server: Server, count: int) -> Case:
    """Makes a session in which every event holds "Mari" and a "3", and three hold `_ECHO`, one of them the last."""
    space = Space.new(server, embedder="none")
    session = space.new_session("pat")
    texts = [f"{text} That makes 3, Mari." for text in corpus.messages(0, count)]
    texts[: len(_CORRECTIONS)] = [before for before, _ in _CORRECTIONS]
    for sequence in (10, count // 2, count - 1):
        texts[sequence] = _ECHO
    space.append_all(session, "pat", texts)
    api = server.api().at(f"{space.id}/sessions/{session}/")
    for sequence, (_, after) in enumerate(_CORRECTIONS):
        api.rewrite(sequence, after, "assistant" if sequence % 2 else "user", reason="Misheard")
    return Case(space, f"sessions/{session}/events/")


def measure(server: Server, cases: list[Case]) -> None:
    """Prints the times for a short and a long session, with the number of echoes that each lists."""
    headers = signed_in(server).headers | {"HX-Request": "true", "HX-Request-Type": "partial"}
    browser = HttpClient(server.port, **headers)

    def by_api(case: Case, sequence: int) -> None:
        case.space.send(f"{case.path}{sequence}/echoes/")

    def by_page(case: Case, sequence: int) -> None:
        browser.send(f"/spaces/{case.space.id}/{case.path}{sequence}/echoes/")

    table("Median, ms", "Short", "Long", "Ratio", "Goal", "Echoes")
    for label, work, sequence in (
        ("`echoes` of a rare word", by_api, 0),
        ("`echoes` of a number that every event holds", by_api, 1),
        ("`echoes` of a name that every event holds", by_api, 2),
        ("The Echoes panel", by_page, 0),
    ):
        calls = (lambda _, case=case, work=work, sequence=sequence: work(case, sequence) for case in cases)
        short, long = in_turns(*calls, rounds=40, each=1)
        replies = [case.space.json(f"{case.path}{sequence}/echoes/") for case in cases]
        counts = [f"{len(reply['items'])}{' (cut)' if reply['truncated'] else ''}" for reply in replies]
        row(label, short, long, long / short, "1.5", " and ".join(counts))


def run(folder: Path) -> None:
    with Server(folder / "echoes") as server:
        server.add_cast()
        server.start()
        cases = [fill(server, count) for count in (100, 100_000)]
        eventually(lambda: not server.python(_WAITING).strip(), 600)
        measure(server, cases)
