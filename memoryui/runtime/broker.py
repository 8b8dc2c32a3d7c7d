"""The embedded Celery broker, which keeps each message as a file in the data folder.

It is Kombu's filesystem transport with atomic writes, since a half-written message would kill the worker, and with a
bell: a sender wakes the worker by a datagram to a Unix socket. A worker that hears no bell still looks at the folder
a few times a second.
"""

import hashlib
import os
import socket
import sys
import tempfile
import time
import uuid
from contextlib import suppress
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import filesystem
from kombu.utils.json import dumps, loads

_LONGEST_WAIT = 0.25


def _bell_address(folder: str) -> str:
    """Return the address of a folder's bell. It is outside the folder, which people copy and search as plain files."""
    name = f"memoryui-{hashlib.sha256(os.fsencode(folder)).hexdigest()[:16]}"
    return f"\0{name}" if sys.platform == "linux" else os.path.join(tempfile.gettempdir(), name)


def _ring(folder: str) -> None:
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:  # Nobody may be listening.
        # The beat gives all sockets a time-out, for which Python would keep trying a bell that is full of rings.
        sender.setblocking(False)
        sender.sendto(b".", _bell_address(folder))


def _listen(folder: str) -> socket.socket:
    """Return the socket on which rings arrive. It stays silent if another worker has the address."""
    bell = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    address = _bell_address(folder)
    with suppress(OSError):
        if os.path.isabs(address):
            Path(address).unlink(missing_ok=True)
        bell.bind(address)
    return bell


class Channel(filesystem.Channel):
    def _put(self, queue: str, payload: Any, **_: Any) -> None:  # type: ignore[override]
        draft = Path(self.data_folder_out) / f"{time.time_ns()}-{uuid.uuid4().hex}.draft"
        try:
            draft.write_text(dumps(payload))
            draft.rename(draft.with_suffix(f".{queue}.msg"))
        except OSError:
            draft.unlink(missing_ok=True)  # Or a full disk would collect an empty file for every beat.
            raise
        _ring(self.data_folder_out)

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        for path in sorted(Path(self.data_folder_in).glob(f"*.{queue}.msg")):
            try:
                text = path.read_bytes()
                path.unlink()  # Of two workers, only one succeeds here.
                return loads(text)
            except (OSError, ValueError):
                continue
        raise Empty


class Transport(filesystem.Transport):
    Channel = Channel
    client: Any
    cycle: Any
    _bell: socket.socket | None = None

    def drain_events(self, connection: Any, timeout: float | None = None) -> None:  # type: ignore[override]
        """Deliver one message, or else wait for the bell.

        The wait is brief, because a worker notices that it must stop only between two calls.
        """
        self._bell = self._bell or _listen(self.client.transport_options["data_folder_in"])
        try:
            self.cycle.get(self._deliver)
        except Empty:
            self._bell.settimeout(min(timeout or _LONGEST_WAIT, _LONGEST_WAIT))
            self._bell.recv(1)  # Its TimeoutError is the one that Celery expects.

    def close_connection(self, connection: Any) -> None:
        if self._bell:
            self._bell.close()
            self._bell = None
        super().close_connection(connection)
