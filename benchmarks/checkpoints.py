"""Our LangGraph saver beside the official one: `python -m benchmarks.checkpoints [DURABILITY]`."""

import os
import statistics
import sys
import time
from typing import Any

import psycopg
from langchain_core.messages import AIMessage
from langgraph.checkpoint.postgres import PostgresSaver

import memoryui_client
from benchmarks.large_import import Export
from memoryui.runtime.data_folder import DataFolder
from memoryui_client.langgraph import MemoryUISaver
from tests.support.graphs import chain, say
from tests.support.server import Server, eventually, scratch_folder

TURNS = 200
LENGTH = 500
_SIZE = """
SELECT sum(pg_total_relation_size(oid)) FROM pg_class WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace
"""


def size_of(database: psycopg.Connection) -> float:
    """Of all tables, with their indexes, in MB."""
    return float(next(database.execute(_SIZE))[0]) / 10**6


def main(durability: str = "async") -> None:
    os.environ["LANGSMITH_TRACING"] = "false"
    words = Export()

    def text() -> str:
        return " ".join(words.text(60) for _ in range(20))[:LENGTH]

    def reply(_: Any) -> dict[str, Any]:
        return {"messages": [AIMessage(text())]}

    with scratch_folder() as folder, Server(folder / "data") as server:
        server.add_cast()
        server.start()
        space = server.api().new_space()
        address = {"host": str(DataFolder(server.data).socket_folder), "user": "postgres"}
        memoryui_client.configure(f"{server.url}/api/v2", server.keys["editor"])
        with psycopg.connect(**address, autocommit=True) as ours:
            ours.execute("CREATE DATABASE official")
            with psycopg.connect(**address, dbname="official", autocommit=True, prepare_threshold=0) as theirs:
                official = PostgresSaver(theirs)
                official.setup()
                graphs = [chain(reply, saver=each) for each in (MemoryUISaver(space.id), official)]
                before = [size_of(ours), size_of(theirs)]
                times = ([], [])
                for _ in range(TURNS):
                    for graph, samples in zip(
                        graphs, times, strict=True
                    ):  # In turns, so that a busy moment slows both.
                        said = text()
                        started = time.perf_counter()
                        say(graph, said, durability=durability)
                        samples.append((time.perf_counter() - started) * 1000)
                eventually(space.is_idle, 300)
                grown = [size_of(each) - start for each, start in zip((ours, theirs), before, strict=True)]
    print("| | MemoryUISaver | PostgresSaver | Ratio |\n|---|---|---|---|")
    rows = {
        "Disk, MB": grown,
        "Turn 10, ms": [statistics.median(each[5:15]) for each in times],
        "Turn 200, ms": [statistics.median(each[-10:]) for each in times],
    }
    for label, (one, other) in rows.items():
        print(f"| {label} | {one:.1f} | {other:.1f} | {one / other:.2f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
