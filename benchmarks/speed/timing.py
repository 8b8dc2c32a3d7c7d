"""A light HTTP client, and helpers that time calls and print the results as a Markdown table."""

import json
import socket
import time
from collections.abc import Callable
from typing import Any

import numpy

Work = Callable[[int], Any]


class HttpClient:
    """An HTTP/1.1 client on one connection. Usual ones take a third of a millisecond of the servers' cores."""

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
        """Sends a POST if there is a body, and else a GET. Returns the reply's body."""
        if time.monotonic() - self.used_at > 3:  # Servers close idle connections.
            self._connect()
        data = b"" if body is None else json.dumps(body).encode()
        method = "GET" if body is None else "POST"
        head = f"{method} {self.prefix}{path} HTTP/1.1\r\nHost: 127.0.0.1\r\n{self.head}"
        head += f"Content-Type: application/json\r\nContent-Length: {len(data)}\r\n\r\n"
        self.socket.sendall(head.encode() + data)
        status = int(self.replies.readline().split()[1])
        length = 0
        for line in iter(self.replies.readline, b"\r\n"):
            name, _, value = line.partition(b":")
            if name.lower() == b"content-length":
                length = int(value)
        reply = self.replies.read(length)
        self.used_at = time.monotonic()
        if status >= 300:
            raise RuntimeError(f"{path}: {status} {reply[:300]!r}")
        return reply

    def json(self, path: str, body: Any = None) -> Any:
        return json.loads(self.send(path, body))


def timed(work: Work, number: int) -> float:
    """Returns the milliseconds that one call takes."""
    started = time.perf_counter()
    work(number)
    return (time.perf_counter() - started) * 1000


def in_turns(*works: Work, rounds: int, each: int = 10, percentile: int = 50) -> list[float]:
    """Returns a percentile of each function's times, in milliseconds.

    They take turns of `each` calls, so that a busy moment slows all. The first turn only warms up.
    """
    times: list[list[float]] = [[] for _ in works]
    for turn in range(rounds + 1):
        for work, samples in zip(works, times, strict=True):
            samples += [timed(work, turn * each + call) for call in range(each)]
    return [float(numpy.percentile(samples[each:], percentile)) for samples in times]


def table(*columns: str) -> None:
    """Prints a table's heading."""
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)


def row(*cells: str | float) -> None:
    """Prints a table's row."""
    print(f"| {' | '.join(map(_format_cell, cells))} |", flush=True)


def _format_cell(cell: str | float) -> str:
    if isinstance(cell, str):
        return cell
    if cell >= 100:
        return f"{cell:,.0f}"
    return f"{cell:.1f}" if cell >= 10 else f"{cell:.2f}"
