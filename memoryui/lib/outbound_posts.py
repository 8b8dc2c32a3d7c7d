"""Posts JSON to a URL that a user supplied, for calls that a request waits for.

It keeps the rules of `outbound_http`: every call checks the host's addresses and uses only one of those, no redirect is
followed, and a reply is bounded. The standard library does that in a third of the time that a full client takes.
"""

import json
import select
import socket
import time
from collections import deque
from contextlib import suppress
from http.client import HTTPConnection, HTTPException, HTTPResponse
from typing import Any

import httpx2
from django.conf import settings

from memoryui.lib import outbound, outbound_http
from memoryui.lib.errors import TooLarge

_IDLE_SECONDS = 5  # Many servers close a connection soon after that, and one could do so just as it is used.


class _Connection(HTTPConnection):
    """A connection to one checked address. It never connects by itself, which it would do by name."""

    auto_open = 0

    def __init__(self, url: httpx2.URL, address: str, timeout: float) -> None:
        host = url.raw_host.decode()
        is_secure = url.scheme == "https"
        super().__init__(host, url.port or (443 if is_secure else 80))
        self.address = address
        self.used_at = time.monotonic()
        self.sock = socket.create_connection((address, self.port), timeout)
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if is_secure:
            self.sock = outbound_http.trusted_certificates().wrap_socket(self.sock, server_hostname=host)

    def is_fresh(self) -> bool:
        """Return whether an idle connection can be used again. One that the server has closed is readable."""
        readable = select.poll()
        readable.register(self.sock, select.POLLIN)
        return time.monotonic() - self.used_at < _IDLE_SECONDS and not readable.poll(0)


class Poster:
    """Posts to one URL, on connections that stay open. Threads may share it.

    `api_key` is sent as a bearer token. Responses and errors are those of `httpx2`.
    """

    def __init__(self, url: str, headers: dict[str, str], *, allow_private: bool, api_key: str = "") -> None:
        self._url = httpx2.URL(url)
        self._allow_private = allow_private
        self._headers = {
            "host": self._url.netloc.decode(),
            "accept": "*/*",
            "content-type": "application/json",
            "user-agent": "MemoryUI",
            **headers,
            **({"authorization": f"Bearer {api_key}"} if api_key else {}),
        }
        self._idle: deque[_Connection] = deque()
        self._through_proxy = None
        if settings.OUTBOUND_PROXY:
            options: dict[str, Any] = {"api_key": api_key, "also_sent": tuple(headers)}
            self._through_proxy = outbound_http.guarded_client(allow_private=allow_private, **options)

    def __del__(self) -> None:
        for connection in getattr(self, "_idle", ()):
            connection.close()

    def post(self, body: Any, *, timeout: float) -> httpx2.Response:
        """Send a request, and return the response with its body read."""
        content = json.dumps(body).encode()
        if self._through_proxy:
            return self._through_proxy.post(self._url, content=content, headers=self._headers, timeout=timeout)
        addresses = outbound.resolve(self._url.raw_host.decode(), allow_private=self._allow_private)
        try:
            connection = self._take_idle(addresses) or self._connect(addresses, timeout)
            return self._exchange(connection, content, timeout)
        except TimeoutError as error:
            raise httpx2.TimeoutException(str(error)) from None
        except (OSError, HTTPException) as error:
            raise httpx2.TransportError(str(error)) from None
        except ValueError:  # Its message would repeat the header, which may be a key.
            raise httpx2.LocalProtocolError("A header cannot be sent.") from None

    def _take_idle(self, addresses: list[str]) -> _Connection | None:
        while True:
            try:
                connection = self._idle.pop()
            except IndexError:
                return None
            if connection.address in addresses and connection.is_fresh():
                return connection
            connection.close()

    def _connect(self, addresses: list[str], timeout: float) -> _Connection:
        *others, last = addresses
        for address in others:
            try:
                return _Connection(self._url, address, timeout)
            except OSError:
                continue
        return _Connection(self._url, last, timeout)

    def _exchange(self, connection: _Connection, content: bytes, timeout: float) -> httpx2.Response:
        try:
            connection.sock.settimeout(timeout)
            with suppress(ConnectionError):  # A server may refuse a request, and close, before it has read it all.
                connection.request("POST", self._url.raw_path.decode(), content, self._headers)
            with connection.getresponse() as reply:
                response = httpx2.Response(reply.status, headers=_raw_headers(reply), content=_read_whole(reply))
        except BaseException:
            connection.close()
            raise
        if not reply.will_close:
            connection.used_at = time.monotonic()
            self._idle.append(connection)
        return response


def _raw_headers(reply: HTTPResponse) -> list[tuple[bytes, bytes]]:
    return [(name.encode("latin-1"), value.encode("latin-1")) for name, value in reply.headers.raw_items()]


def _read_whole(reply: HTTPResponse) -> bytes:
    content = reply.read(outbound_http.MAX_REPLY_BYTES + 1)
    if len(content) > outbound_http.MAX_REPLY_BYTES:
        raise TooLarge(f"The endpoint's reply is over {outbound_http.MAX_REPLY_BYTES:,} bytes.")
    if reply.length:
        raise HTTPException("The reply was cut short.")
    return content
