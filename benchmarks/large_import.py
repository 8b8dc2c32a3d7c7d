"""Memory and time of `memoryui import` on a ChatGPT export and on one ten times its size.

`python -m benchmarks.large_import [MEGABYTES]`, where the size is the larger one's.
"""

import json
import os
import random
import subprocess
import sys
import time
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any
from uuid import UUID

from tests.support.server import Server, scratch_folder

_SYLLABLES = [consonant + vowel for consonant in "bdfgklmnprstv" for vowel in "aeiou"]


class Export:
    """Made-up words with a natural spread of frequencies, in nodes with as much bookkeeping as real ones have."""

    def __init__(self) -> None:
        self.random = random.Random(1)
        self.words = ["".join(self.random.choices(_SYLLABLES, k=1 + rank % 4)) for rank in range(30_000)]
        self.weights = list(accumulate(1 / rank for rank in range(1, len(self.words) + 1)))

    def id(self) -> str:
        return str(UUID(int=self.random.getrandbits(128)))

    def text(self, longest: int) -> str:
        return " ".join(self.random.choices(self.words, cum_weights=self.weights, k=self.random.randint(5, longest)))

    def conversation(self) -> dict[str, Any]:
        ids = [self.id() for _ in range(self.random.randint(4, 60))]
        at = self.random.uniform(1.7e9, 1.75e9)
        mapping = {}
        for position, key in enumerate(ids):
            role = ("user", "assistant")[position % 2]
            parent = ids[position - 1] if position else None
            message = {
                "id": key,
                "author": {"role": role, "name": None, "metadata": {}},
                "create_time": at + 20 * position,
                "update_time": None,
                "content": {"content_type": "text", "parts": [self.text(60 if role == "user" else 500)]},
                "status": "finished_successfully",
                "end_turn": True,
                "weight": 1.0,
                "recipient": "all",
                "metadata": {
                    "finish_details": {"type": "stop", "stop_tokens": [200002]},
                    **{name: [] for name in ("citations", "content_references", "search_result_groups")},
                    **dict.fromkeys(("model_slug", "default_model_slug"), "a-model"),
                    "is_complete": True,
                    "parent_id": parent,
                    "request_id": self.id(),
                    "timestamp_": "absolute",
                },
            }
            mapping[key] = {"id": key, "message": message, "parent": parent, "children": ids[position + 1 :][:1]}
        return {"id": self.id(), "title": self.text(8), "create_time": at, "mapping": mapping, "current_node": ids[-1]}

    def write(self, path: Path, size: int) -> None:
        with path.open("w") as file:
            while file.tell() < size:
                file.write(("," if file.tell() else "[") + json.dumps(self.conversation()))
            file.write("]")


@dataclass(frozen=True)
class Measured:
    """What one run of the command added, and what that took."""

    sessions: int
    events: int
    seconds: float
    peak_bytes: int


def run_import(server: Server, path: Path, space: str) -> Measured:
    """Runs `memoryui import`. Its time includes the start of the process."""
    command = [*server.program, "import", path, "--space", space, "--team", "Acme", "--json"]
    started = time.perf_counter()
    with subprocess.Popen(command, env=server.environment, cwd=server.cwd, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        added = json.loads(process.stdout.read())
        peak = os.wait4(process.pid, 0)[2].ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Measured(added["sessions"], added["events"], time.perf_counter() - started, peak)


def measure(megabytes: int) -> float:
    """Into a new installation, with no server running. The time leaves out making the database."""
    with scratch_folder() as folder, Server(folder / "data") as server:
        Export().write(folder / "conversations.json", megabytes * 10**6)
        server.add_cast()
        run = run_import(server, folder / "conversations.json", "s")
    cells = f"{megabytes:,} | {run.sessions:,} | {run.events:,} | {run.seconds:.0f} | {run.peak_bytes / 10**6:.0f}"
    print(f"| {cells} |", flush=True)
    return run.seconds


def main(megabytes: int) -> None:
    print("| File, MB | Sessions | Events | Seconds | Peak memory, MB |\n|---|---|---|---|---|")
    small = measure(megabytes // 10)
    print(f"Ten times the input took {measure(megabytes) / small:.1f} times as long.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
