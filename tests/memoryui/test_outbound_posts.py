"""Tests the light client that calls embedders. Only loopback is called."""

import socket
import ssl
import threading

import httpx2
import pytest

from memoryui.lib import outbound, outbound_http
from memoryui.lib.errors import TooLarge
from memoryui.lib.outbound_posts import Poster
from tests.support.certificates import self_signed
from tests.support.loopback import Answer, Loopback


class Echo(Loopback):
    """Keeps its connections open, each on a thread of its own."""

    def __init__(self):
        super().__init__()
        self._server.RequestHandlerClass.protocol_version = "HTTP/1.1"
        self.threads = set()

    def answer(self, call):
        self.threads.add(threading.current_thread())
        return Answer(call.json)


@pytest.fixture
def echo():
    with Echo() as running:
        yield running


def test_a_connection_is_used_again_until_it_has_ended(echo):
    poster = Poster(f"{echo.origin}/v1?a=b", {"api-key": "k"}, allow_private=True, api_key="sk-1")
    assert [poster.post([text], timeout=5).json() for text in "aé"] == [["a"], ["é"]]
    assert len(echo.threads) == 1
    call = echo.calls[0]
    assert (call.path, call.headers["api-key"], call.headers["authorization"]) == ("/v1?a=b", "k", "Bearer sk-1")

    poster._idle[0].sock.shutdown(socket.SHUT_RDWR)
    assert poster.post(1, timeout=5).json() == 1
    assert len(echo.threads) == 2


def test_every_call_checks_the_address(echo):
    poster = Poster(echo.origin, {}, allow_private=True)
    poster.post(1, timeout=5)
    poster._allow_private = False
    with pytest.raises(outbound.Blocked):
        poster.post(2, timeout=5)
    assert len(echo.calls) == 1


def test_a_redirect_is_not_followed_and_a_reply_is_bounded(echo, monkeypatch):
    echo.answer = lambda call: Answer("elsewhere", 307, {"Location": f"{echo.origin}/other"})
    poster = Poster(echo.origin, {}, allow_private=True)
    assert (poster.post(1, timeout=5).status_code, len(echo.calls)) == (307, 1)
    monkeypatch.setattr(outbound_http, "MAX_REPLY_BYTES", 5)
    with pytest.raises(TooLarge):
        poster.post(1, timeout=5)


@pytest.mark.parametrize(
    ("answer", "error"),
    [
        (None, httpx2.TimeoutException),
        (Answer(b"cut", headers={"Content-Length": "9", "Connection": "close"}), httpx2.TransportError),
    ],
)
def test_a_reply_that_does_not_come_whole_is_an_error(echo, answer, error):
    echo.answer = lambda call: answer
    with pytest.raises(error):
        Poster(echo.origin, {}, allow_private=True).post(1, timeout=0.2)


def test_a_certificate_is_checked_against_the_hosts_name(tmp_path, monkeypatch):
    certificate = self_signed(tmp_path / "endpoint.pem", "model.test")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate)
    monkeypatch.setattr(outbound_http, "trusted_certificates", lambda: ssl.create_default_context(cafile=certificate))
    monkeypatch.setattr(outbound, "resolve", lambda host, allow_private: ["127.0.0.1"])
    echo = Echo()
    echo._server.socket = context.wrap_socket(echo._server.socket, server_side=True)

    def post_to(host):
        url = echo.origin.replace("http://127.0.0.1", f"https://{host}")
        return Poster(url, {}, allow_private=True).post(1, timeout=5)

    with echo:
        assert post_to("model.test").json() == 1
        with pytest.raises(httpx2.TransportError, match="SSL"):
            post_to("other.test")
    assert [call.headers["host"].split(":")[0] for call in echo.calls] == ["model.test"]
