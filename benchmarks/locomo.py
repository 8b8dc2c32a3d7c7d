"""Loads a LoCoMo file into a server of its own, one space for each dialogue, and reads the file's labels."""

import json
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tests.support.api import Api
from tests.support.server import Server, scratch_folder


@dataclass
class Dialogue:
    record: dict[str, Any]
    space: Api
    turn_at: dict[tuple[str, int], str]  # The `dia_id` of each (session, sequence number).

    @property
    def name(self) -> str:
        return self.record["sample_id"]

    def turns_named_in(self, value: Any) -> set[str]:
        return set(re.findall(r"D\d+:\d+", json.dumps(value))) & set(self.turn_at.values())


def every(api: Api, path: str) -> Iterator[dict[str, Any]]:
    offset = 0
    while items := api.items(path, offset=offset, limit=1000):
        yield from items
        offset += len(items)


def wait_until_idle(space: Api) -> None:
    while not space.is_idle():
        time.sleep(0.5)


@contextmanager
def loaded(file: Path, **environment: str) -> Iterator[list[Dialogue]]:
    with scratch_folder() as folder, Server(folder / "data", **environment) as server:
        server.add_cast()
        server.start()
        dialogues = []
        for record in json.loads(file.read_text(encoding="utf-8")):
            (folder / "one.json").write_text(json.dumps([record]))
            result = server.run(
                "import", folder / "one.json", "--space", record["sample_id"], "--team", "Acme", "--json"
            )
            space = server.api().at(json.loads(result.stdout)["memorySpaceId"] + "/")
            turn_at = {
                (session["id"], event["sequenceId"]): event["body"]["dia_id"]
                for session in every(space, "sessions/")
                for event in every(space, f"sessions/{session['id']}/events/")
            }
            dialogues.append(Dialogue(record, space, turn_at))
        yield dialogues
