"""Times MemoryUI against MemMachine, with the same embedder and the same 5,000 events of 10 users in 100 sessions."""

import statistics
import time
from pathlib import Path

from benchmarks.speed import corpus, embedder, peer
from benchmarks.speed.ours import Space, event
from benchmarks.speed.timing import HttpClient, Work, in_turns, row, table, timed
from tests.support.server import Server

SESSIONS = 100
USERS = 10
LENGTH = 50
_PROJECT = {"org_id": "bench", "project_id": "bench"}


def _user(session: int) -> str:
    return f"user-{session % USERS}"


def _add(theirs: HttpClient, session: int, texts: list[str]) -> None:
    metadata = {"user_id": _user(session), "session_id": f"s{session}"}
    messages = [
        {"content": text, "role": ("user", "assistant")[number % 2], "metadata": metadata}
        for number, text in enumerate(texts)
    ]
    theirs.send("memories", {**_PROJECT, "types": ["episodic"], "messages": messages})


def _compare(label: str, ours: Work, theirs: Work, goal: str, rounds: int = 10, each: int = 10) -> float:
    """Prints a row with both medians, and returns MemMachine's."""
    own, other = in_turns(ours, theirs, rounds=rounds, each=each)
    row(f"{label}, ms", own, other, other / own, goal)
    return other


def _load(space: Space, theirs: HttpClient, sessions: list[str]) -> None:
    """Times the loading of both, in turns of 1,000 events and batches of 50. Our worker embeds while we append."""
    texts = [corpus.messages(number, LENGTH) for number in range(SESSIONS)]
    total = SESSIONS * LENGTH * 1000
    stored = 0.0
    embedded = 0.0
    other = 0.0
    for start in range(0, SESSIONS, 20):
        turn = range(start, start + 20)
        took = sum(timed(lambda n: space.append_all(sessions[n], _user(n), texts[n]), number) for number in turn)
        stored += took
        embedded += took + timed(lambda _: space.settle(), 0)
        other += sum(timed(lambda n: _add(theirs, n, texts[n]), number) for number in turn)
    row("Batch append, events/s", total / stored, total / other, other / stored, "8")
    row("… with embedding, events/s", total / embedded, total / other, other / embedded, "")


def _search(
    space: Space, theirs: HttpClient, sessions: list[str], label: str, goal: str, within: str, shift: int
) -> None:
    """Times one kind of search on both. With a `shift`, it asks about a topic that nothing in the scope answers."""

    def question(call: int) -> str:
        return corpus.question((call + shift) % SESSIONS, f"{label} {within} {call}")

    def ours(call: int) -> None:
        scopes = {"user": {"participant": _user(call)}, "session": {"sessionId": sessions[call % SESSIONS]}}
        assert b'"mode":"hybrid"' in space.send("search/", {"query": question(call), **scopes.get(within, {})})

    def other(call: int) -> None:
        scopes = {"user": f"metadata.user_id='{_user(call)}'", "session": f"metadata.session_id='s{call % SESSIONS}'"}
        asked = {"query": question(call), "filter": scopes.get(within, ""), "top_k": 10, "types": ["episodic"]}
        assert b'"uid"' in theirs.send("memories/search", {**_PROJECT, **asked})

    _compare(label, ours, other, goal, rounds=4 if shift else 10)


def _found_by_meaning(space: Space, session: str, text: str) -> None:
    """Appends a text, and waits until a semantic search finds it."""
    sequence = space.json(f"sessions/{session}/events/", event(text))["sequenceId"]
    asked = {"query": text, "mode": "semantic", "sessionId": session, "explain": True}
    while not any(
        hit["sequenceId"] == sequence and hit["explanation"]["meaning"]["value"] == 1
        for hit in space.json("search/", asked)["items"]
    ):
        time.sleep(0.01)


def run(folder: Path) -> None:
    with Server(folder / "versus") as server, embedder.running() as embedding:
        server.add_cast()
        server.start()
        with peer.running(folder, server.data / "postgres", embedding["embedderBaseUrl"]) as theirs:
            space = Space.new(server, **embedding)
            more = corpus.messages(SESSIONS, 400)
            sessions = [space.new_session(_user(number)) for number in range(SESSIONS)]
            theirs.send("projects", _PROJECT)
            table("Work", "MemoryUI", "MemMachine", "Times faster", "Goal")
            _load(space, theirs, sessions)
            time.sleep(15)  # Both get PostgreSQL's statistics.
            _search(space, theirs, sessions, "Search", "3", "", 0)
            for within, goal in (("user", "10"), ("session", "50")):
                _search(space, theirs, sessions, f"… within one {within} that has the answer", goal, within, 0)
                _search(space, theirs, sessions, f"… within one {within} that has not", goal, within, 1)
            growing = space.new_session(_user(SESSIONS))
            path = f"sessions/{growing}/events/"
            their_add = _compare(
                "Append one event",
                lambda n: space.send(path, event(more[n], n, _user(SESSIONS))),
                lambda n: _add(theirs, SESSIONS, [more[n]]),
                "10",
                rounds=12,
                each=25,
            )
            waits = []
            for number, text in enumerate(more[-20:]):
                time.sleep(number / 20)  # After pauses of every length up to a second.
                waits.append(timed(lambda _, text=text: _found_by_meaning(space, growing, text), 0))
            wait = statistics.median(waits)
            row("… until it is found by meaning, ms", wait, their_add, their_add / wait, "0.25")
            listing = {**_PROJECT, "type": "episodic", "page_size": 100}
            last = f"{path}?lastN=100"
            _compare(
                "Last 100 events", lambda _: space.send(last), lambda _: theirs.send("memories/list", listing), "3"
            )
