"""A space of ours, reached by the lean client."""

import time
from typing import Any

from benchmarks.speed.timing import Wire
from tests.support.api import ROOT
from tests.support.server import Server


def event(text: str, number: int = 0, user: str | None = None) -> dict[str, Any]:
    """With a user, every other one is theirs."""
    if user is None or number % 2:
        return {"body": {"role": "assistant", "content": text}, "emitter": {"type": "agent"}}
    return {"body": {"role": "user", "content": text}, "emitter": {"type": "user", "id": user}}


class Space(Wire):
    def __init__(self, server: Server, space_id: str) -> None:
        super().__init__(server.port, f"{ROOT}{space_id}/", Authorization=f"Bearer {server.keys['owner']}")
        self.server = server
        self.id = space_id

    @classmethod
    def new(cls, server: Server, **settings: Any) -> "Space":
        return cls(server, server.api().new_space(**settings).id)

    def new_session(self, user: str, **fields: Any) -> str:
        return self.json("sessions/", {"participants": [user], **fields})["id"]

    def append_all(self, session: str, user: str, texts: list[str]) -> None:
        for start in range(0, len(texts), 200):
            batch = [event(text, number, user) for number, text in enumerate(texts[start : start + 200])]
            self.send(f"sessions/{session}/events/batch/", {"events": batch})

    def backlog(self) -> int:
        return self.json("status/")["pendingEmbeddings"]

    def settle(self) -> None:
        while self.backlog():
            time.sleep(0.05)


def signed_in(server: Server) -> Wire:
    with server.signed_in("owner") as browser:
        return Wire(server.port, Cookie="; ".join(f"{name}={value}" for name, value in browser.cookies.items()))
