"""An HTTP client for URLs that users supply. It checks every address with `outbound` before it connects."""

import ssl
from collections.abc import Iterator
from functools import cache

import httpx2
from django.conf import settings

from memoryui.lib import outbound
from memoryui.lib.errors import Invalid, TooLarge
from memoryui.lib.outbound_proxy import OutboundProxy, Route

MAX_REPLY_BYTES = 32 * 1024 * 1024
# SDKs add headers from the server's environment (keys, organisation ids), which must not reach a user's URL.
_ALLOWED_HEADERS = ("host", "accept", "content-type", "content-length", "user-agent")


@cache
def trusted_certificates() -> ssl.SSLContext:
    """Return the TLS settings for outbound calls. Loading them takes longer than a call to a local endpoint."""
    return httpx2.create_ssl_context()


class ProxyFailed(Invalid):
    """The operator's proxy cannot be reached, or did not pass a call on."""


class _ProxyTransport(httpx2.HTTPTransport):
    """Sends through a proxy, and tells that proxy's failures from the endpoint's."""

    def __init__(self, url: str) -> None:
        own_tls = trusted_certificates() if url.startswith("https:") else None
        super().__init__(verify=trusted_certificates(), proxy=httpx2.Proxy(url, ssl_context=own_tls))

    def handle_request(self, request: httpx2.Request) -> httpx2.Response:
        try:
            response = super().handle_request(request)
        except httpx2.ProxyError as error:
            raise _refusal(str(error)[:3]) from None
        except httpx2.ConnectError as error:
            if "SSL" in str(error):
                raise
            raise ProxyFailed("The proxy in MEMORYUI_OUTBOUND_PROXY could not be reached.") from None
        if response.status_code == 407:
            response.close()
            raise _refusal("407")
        return response


def _refusal(status: str) -> ProxyFailed:
    if status == "407":
        return ProxyFailed("The proxy asks for a user name and password. Check those in MEMORYUI_OUTBOUND_PROXY.")
    return ProxyFailed(
        f"The proxy did not pass the call on ({status}). "
        "If it admits hosts by name, the operator can add this one to MEMORYUI_OUTBOUND_PROXY_RESOLVES."
    )


class _GuardedTransport(httpx2.BaseTransport):
    """Connects only to checked addresses, directly or through the operator's proxy. Sends only the allowed headers."""

    def __init__(self, *, allow_private: bool, headers: dict[str, str], also_sent: tuple[str, ...]) -> None:
        self.allow_private = allow_private
        self.credentials = headers
        self.sent = (*_ALLOWED_HEADERS, *also_sent)
        self.proxy: OutboundProxy | None = settings.OUTBOUND_PROXY
        self.direct = httpx2.HTTPTransport(verify=trusted_certificates())
        self.proxied = _ProxyTransport(self.proxy.url) if self.proxy else self.direct

    def close(self) -> None:
        self.direct.close()
        self.proxied.close()

    def handle_request(self, request: httpx2.Request) -> httpx2.Response:
        host = request.url.raw_host.decode()
        if self.proxy:
            route = self.proxy.route(host, allow_private=self.allow_private)
        else:
            route = Route(outbound.resolve(host, allow_private=self.allow_private))
        transport = self.proxied if route.through_proxy else self.direct
        *others, last = route.targets
        for address in others:
            try:
                return self._send(transport, request, host, address)
            except (httpx2.ConnectError, httpx2.ConnectTimeout, ProxyFailed):
                continue
        return self._send(transport, request, host, last)

    def _send(
        self, transport: httpx2.HTTPTransport, request: httpx2.Request, host: str, address: str
    ) -> httpx2.Response:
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
        response = transport.handle_request(pinned)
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
    """Return a client that connects only to allowed addresses, and follows no redirect.

    `api_key` is sent as a bearer token. Any other header of a request must be named in `also_sent`.
    """
    headers = {"authorization": f"Bearer {api_key}"} if api_key else {}
    # A redirect, or a proxy from the environment, would carry the request to an address that the guard has not seen.
    return httpx2.Client(
        transport=_GuardedTransport(allow_private=allow_private, headers=headers, also_sent=also_sent),
        follow_redirects=False,
        trust_env=False,
    )
