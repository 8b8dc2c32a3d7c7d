"""Helpers that call a MemoryUI server through the benchmarks' light HTTP client."""

import time
from typing import Any

from benchmarks.speed.timing import HttpClient
from tests.support.api import ROOT
from tests.support.server import Server


def event(text: str, number: int = 0, user: str | None = None) -> dict[str, Any]:
    """Returns the request body of an event. If a user is given, events with even numbers are theirs."""
    if user is None or number % 2:
        return {"body": {"role": "assistant", "content": text}, "emitter": {"type": "agent"}}
    return {"body": {"role": "user", "content": text}, "emitter": {"type": "user", "id": user}}


class Space(HttpClient):
    """A client for one space's API."""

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
        """Returns the number of passages that wait for a vector."""
        return self.json("status/")["pendingEmbeddings"]

    def settle(self) -> None:
        """Waits until every passage has its vector."""
        while self.backlog():
            time.sleep(0.05)


def signed_in(server: Server) -> HttpClient:
    """Returns a client that has the owner's cookies, for pages."""
    with server.signed_in("owner") as browser:
        return HttpClient(server.port, Cookie="; ".join(f"{name}={value}" for name, value in browser.cookies.items()))
