"""An HTTP client for URLs that users supply. It checks every address with `outbound` before it connects."""

import ssl
from collections.abc import Iterator
from functools import cache

import httpx2

from memoryui.lib import outbound
from memoryui.lib.errors import TooLarge

MAX_REPLY_BYTES = 32 * 1024 * 1024
# SDKs add headers from the server's environment (keys, organisation ids), which must not reach a user's URL.
_ALLOWED_HEADERS = ("host", "accept", "content-type", "content-length", "user-agent")


@cache
def _trusted_certificates() -> ssl.SSLContext:
    """Loading them takes longer than a call to a local endpoint."""
    return httpx2.create_ssl_context()


class _GuardedTransport(httpx2.HTTPTransport):
    """Connects only to checked addresses, and sends only the allowed headers."""

    def __init__(self, *, allow_private: bool, headers: dict[str, str], also_sent: tuple[str, ...]) -> None:
        super().__init__(verify=_trusted_certificates())
        self.allow_private = allow_private
        self.credentials = headers
        self.sent = (*_ALLOWED_HEADERS, *also_sent)

    def handle_request(self, request: httpx2.Request) -> httpx2.Response:
        host = request.url.raw_host.decode()
        *others, last = outbound.resolve(host, allow_private=self.allow_private)
        for address in others:
            try:
                return self._send(request, host, address)
            except (httpx2.ConnectError, httpx2.ConnectTimeout):
                continue
        return self._send(request, host, last)

    def _send(self, request: httpx2.Request, host: str, address: str) -> httpx2.Response:
        pinned = httpx2.Request(
            request.method,
            request.url.copy_with(host=address),
            headers={
                **{name: request.headers[name] for name in self.sent if name in request.headers},
                **self.credentials,
            },
            stream=request.stream,
            extensions={**request.extensions, "sni_hostname": host},
        )
        response = super().handle_request(pinned)
        assert isinstance(response.stream, httpx2.SyncByteStream)
        response.stream = _BoundedStream(response.stream)
        return response


class _BoundedStream(httpx2.SyncByteStream):
    """A response body that raises TooLarge once it passes MAX_REPLY_BYTES."""

    def __init__(self, stream: httpx2.SyncByteStream) -> None:
        self.stream = stream

    def __iter__(self) -> Iterator[bytes]:
        size = 0
        for chunk in self.stream:
            size += len(chunk)
            if size > MAX_REPLY_BYTES:
                raise TooLarge(f"The endpoint's reply is over {MAX_REPLY_BYTES:,} bytes.")
            yield chunk

    def close(self) -> None:
        self.stream.close()


def guarded_client(*, allow_private: bool, api_key: str = "", also_sent: tuple[str, ...] = ()) -> httpx2.Client:
    """Return a client that connects only to allowed addresses, and uses no redirect or proxy.

    `api_key` is sent as a bearer token. Any other header of a request must be named in `also_sent`.
    """
    headers = {"authorization": f"Bearer {api_key}"} if api_key else {}
    # A redirect or a proxy would carry the request to an address that the guard has not seen.
    return httpx2.Client(
        transport=_GuardedTransport(allow_private=allow_private, headers=headers, also_sent=also_sent),
        follow_redirects=False,
        trust_env=False,
    )
