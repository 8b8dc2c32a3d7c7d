"""Measures memory use and start-up time, with default settings and the local model loaded wherever it can be."""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.speed import corpus
from benchmarks.speed.ours import Space
from benchmarks.speed.timing import row, table, timed
from tests.support.server import Server


def _use(server: Server, space_id: str, client: int) -> None:
    space = Space(server, space_id)
    session = space.new_session("pat")
    space.append_all(session, "pat", corpus.messages(client, 125))
    space.send(f"sessions/{session}/extract/", {})
    space.settle()
    for number in range(30):
        assert space.json("search/", {"query": corpus.question(client, number)})["mode"] == "hybrid"


def run(folder: Path) -> None:
    with Server(folder / "footprint") as server:
        server.add_cast()
        server.start()
        space = Space.new(server)
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(lambda client: _use(server, space.id, client), range(8)))
        time.sleep(10)
        table("Footprint", "Measured", "Goal")
        sizes = [each.memory_full_info().pss for each in server.processes(with_supervisor=True)]
        row("Proportional set size of all processes, MB", sum(sizes) / 1e6, "600")
        starts = []
        for _ in range(3):
            server.stop()
            starts.append(timed(lambda _: server.start(), 0) / 1000)
        row("Warm start, s", statistics.median(starts), "5")
