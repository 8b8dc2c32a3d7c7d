"""Loads a LoCoMo file into a server of its own, one space for each dialogue, and reads the file's labels."""

import json
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import NAMESPACE_URL, uuid5

from tests.support.api import Api, ok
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


def import_dialogue(server: Server, record: dict[str, Any]) -> Dialogue:
    """Imports a dialogue into a new space. Both speakers are users there, and each message states its name."""
    with scratch_folder() as folder:
        (folder / "one.json").write_text(json.dumps([record]))
        result = server.run("import", folder / "one.json", "--space", record["sample_id"], "--team", "Acme", "--json")
    space = server.api().at(json.loads(result.stdout)["memorySpaceId"] + "/")
    turn_at = {
        (session["id"], event["sequenceId"]): event["body"]["dia_id"]
        for session in every(space, "sessions/")
        for event in every(space, f"sessions/{session['id']}/events/")
    }
    return Dialogue(record, space, turn_at)


def _opaque(name: str) -> str:
    return str(uuid5(NAMESPACE_URL, name))


@dataclass(frozen=True)
class Client:
    """Where a program that sends a dialogue by API puts the speakers' names. Its ids hold none, unless it says so."""

    user_id: Callable[[str], str] = _opaque
    agent_id: Callable[[str], str] = lambda name: "support-bot"
    names_in_bodies: bool = False

    def send(self, source: Dialogue) -> Dialogue:
        """Sends an imported dialogue to a new space, with one speaker as the user and the other as the agent."""
        user = source.record["conversation"]["speaker_a"]
        space = Api(source.space.key, http=source.space.http).new_space()
        turn_at: dict[tuple[str, int], str] = {}
        for original in sorted(every(source.space, "sessions/"), key=lambda each: each["metadata"]["session"]):
            turns = list(every(source.space, f"sessions/{original['id']}/events/"))
            session = space.new_session(self.user_id(user))
            ok(session.post("events/batch/", {"events": [self._event(turn, user) for turn in turns]}), 201)
            turn_at |= {(session.id, number): turn["body"]["dia_id"] for number, turn in enumerate(turns)}
        return Dialogue(source.record, space, turn_at)

    def _event(self, turn: dict[str, Any], user: str) -> dict[str, Any]:
        name = turn["body"]["name"]
        body = {"role": "user" if name == user else "assistant", "content": turn["body"]["content"]}
        if self.names_in_bodies:
            body["name"] = name
        emitter = {"type": "agent", "id": self.agent_id(name)}
        if name == user:
            emitter = {"type": "user", "id": self.user_id(name)}
        return {"body": body, "emitter": emitter, "occurredAt": turn["occurredAt"]}


CLIENTS = {
    "By API, names in ids": Client(user_id=lambda name: f"{name.lower()}@example.com", agent_id=str.lower),
    "By API, names in bodies": Client(names_in_bodies=True),
    "By API, no names": Client(),
}


@contextmanager
def loaded(file: Path, **environment: str) -> Iterator[list[Dialogue]]:
    """Starts a server, and imports each of the file's dialogues."""
    records = json.loads(file.read_text(encoding="utf-8"))
    with scratch_folder() as folder, Server(folder / "data", **environment) as server:
        server.add_cast()
        server.start()
        yield [import_dialogue(server, record) for record in records]
