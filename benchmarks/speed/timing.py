"""A client that costs little itself, and ways to time it."""

import json
import socket
import time
from collections.abc import Callable
from typing import Any

import numpy

Work = Callable[[int], Any]


class Wire:
    """HTTP/1.1 on one connection. The usual clients take a third of a millisecond, on cores that the servers need."""

    def __init__(self, port: int, prefix: str = "", **headers: str) -> None:
        self.port = port
        self.prefix = prefix
        self.headers = headers
        self.head = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        self._connect()

    def _connect(self) -> None:
        self.socket = socket.create_connection(("127.0.0.1", self.port))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.replies = self.socket.makefile("rb")
        self.used_at = time.monotonic()

    def send(self, path: str, body: Any = None) -> bytes:
        """A POST if there is a body, and else a GET."""
        if time.monotonic() - self.used_at > 3:  # Servers close idle connections.
            self._connect()
        data = b"" if body is None else json.dumps(body).encode()
        start = f"{'GET' if body is None else 'POST'} {self.prefix}{path} HTTP/1.1\r\nHost: 127.0.0.1\r\n{self.head}"
        self.socket.sendall(
            f"{start}Content-Type: application/json\r\nContent-Length: {len(data)}\r\n\r\n".encode() + data
        )
        status = int(self.replies.readline().split()[1])
        length = 0
        for line in iter(self.replies.readline, b"\r\n"):
            length = int(line[15:]) if line.lower().startswith(b"content-length:") else length
        reply = self.replies.read(length)
        self.used_at = time.monotonic()
        if status >= 300:
            raise RuntimeError(f"{path}: {status} {reply[:300]!r}")
        return reply

    def json(self, path: str, body: Any = None) -> Any:
        return json.loads(self.send(path, body))


def timed(work: Work, number: int) -> float:
    started = time.perf_counter()
    work(number)
    return (time.perf_counter() - started) * 1000


def in_turns(*works: Work, rounds: int, each: int = 10, percentile: int = 50) -> list[float]:
    """Milliseconds. They take turns of `each` calls, so that a busy moment slows all. The first turn only warms up."""
    times = [
        [[timed(work, turn * each + call) for call in range(each)] for work in works] for turn in range(rounds + 1)
    ]
    return [float(numpy.percentile(numpy.array(times)[1:, index], percentile)) for index in range(len(works))]


def table(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)


def row(*cells: str | float) -> None:
    shown = (
        each if isinstance(each, str) else f"{each:,.{0 if each >= 100 else 1 if each >= 10 else 2}f}" for each in cells
    )
    print(f"| {' | '.join(shown)} |", flush=True)
