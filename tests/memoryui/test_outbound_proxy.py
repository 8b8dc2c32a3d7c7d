"""Tests outbound calls through the operator's proxy. Names are resolved from a table, and only loopback is called."""

import os
import socket
import ssl
from base64 import b64encode
from unittest import mock

import pytest
from allauth.socialaccount.adapter import get_adapter
from django.apps import apps
from huggingface_hub.utils._http import default_client_factory

from connectors.imports.stores import web
from memoryui.lib import outbound, outbound_http
from memoryui.lib.environment import StartupError
from memoryui.lib.errors import Invalid
from memoryui.lib.outbound_proxy import OutboundProxy, Route
from spaces.providers import http_embedder, llm
from tests.support.certificates import self_signed
from tests.support.fake_llm import FakeLlm
from tests.support.forward_proxy import ForwardProxy
from tests.support.server import free_port

PUBLIC = "93.184.216.34"
NAMES = {"public.test": PUBLIC, "gpu.corp.test": "10.1.2.3", "sly.test": "169.254.169.254", "localhost": "127.0.0.1"}


@pytest.fixture(autouse=True)
def names(monkeypatch):
    real = socket.getaddrinfo

    def from_table(host, port, family=0, type=0, proto=0, flags=0):
        return real(NAMES.get(host, host), port, family, type, proto, socket.AI_NUMERICHOST)

    monkeypatch.setattr(socket, "getaddrinfo", from_table)


@pytest.fixture
def proxy(settings):
    with ForwardProxy() as running:
        settings.OUTBOUND_PROXY = OutboundProxy(running.url.replace("//", "//pat:p%40ss@"), resolves=("hosted.test",))
        yield running


@pytest.fixture
def endpoint():
    with FakeLlm() as running:
        yield running


def at(endpoint, host, scheme="http"):
    url = endpoint.url.replace("http://127.0.0.1", f"{scheme}://{host}")
    return llm.Endpoint("small", url, "sk-1", allow_private=False, space_id=None)


def route(host, *, direct=(), resolves=(), allow_private=False):
    return OutboundProxy("http://proxy.test", direct, resolves).route(host, allow_private=allow_private)


@pytest.mark.parametrize(
    ("host", "options", "expected"),
    [
        ("public.test", {}, Route([PUBLIC], True)),
        ("public.test", {"resolves": ("public.test",)}, Route(["public.test"], True)),
        ("api.hosted.test", {"resolves": ("hosted.test",)}, Route(["api.hosted.test"], True)),
        ("any.test", {"resolves": ("*",)}, Route(["any.test"], True)),
        ("gpu.corp.test", {"allow_private": True}, Route(["10.1.2.3"], True)),
        ("gpu.corp.test", {"allow_private": True, "direct": ("corp.test",)}, Route(["10.1.2.3"])),
        ("gpu.corp.test", {"allow_private": True, "direct": ("10.0.0.0/8", "fc00::/7")}, Route(["10.1.2.3"])),
        ("localhost", {"allow_private": True, "resolves": ("*",)}, Route(["127.0.0.1"])),
    ],
)
def test_the_way_to_a_host(host, options, expected):
    assert route(host, **options) == expected


@pytest.mark.parametrize("host", ["sly.test", "169.254.169.254", "2852039166", "169.254.169.254.", "Metadata.goog."])
def test_no_setting_opens_the_way_to_a_metadata_service(host):
    with pytest.raises(outbound.Blocked):
        route(host, resolves=("*",), allow_private=True)


@pytest.mark.parametrize("host", ["gpu.corp.test", "127.1", "localhost", "a.localhost", "vault", "db.internal"])
def test_private_hosts_stay_closed(host):
    with pytest.raises(outbound.Blocked, match="MEMORYUI_ALLOW_PRIVATE_URLS"):
        route(host, resolves=("*",), direct=("corp.test",))


@pytest.mark.parametrize("host", ["other.test", "nothosted.test", "hosted.test.other.test"])
def test_the_proxy_is_given_no_name_that_the_operator_has_not_listed(host):
    with pytest.raises(Invalid, match="MEMORYUI_OUTBOUND_PROXY_RESOLVES"):
        route(host, resolves=("hosted.test",))


def test_the_llm_the_embedder_and_stores_go_through_it(proxy, endpoint):
    target = at(endpoint, "api.hosted.test")
    llm.test_connection(target)
    assert len(http_embedder.embed(target, ["one"])) == 1
    with web.endpoint(target.base_url, "") as store:
        assert store.call("GET", "/anything")
    assert proxy.hosts == ["api.hosted.test"] * 3
    assert all(b64encode(b"pat:p@ss").decode() in head for head in proxy.heads)


@pytest.mark.parametrize(("host", "asked"), [("api.hosted.test", "api.hosted.test"), ("public.test", PUBLIC)])
def test_https_is_tunnelled_and_its_certificate_is_checked(host, asked, proxy, tmp_path, monkeypatch):
    certificate = self_signed(tmp_path / "endpoint.pem", host)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate)
    trusted = ssl.create_default_context(cafile=certificate)
    monkeypatch.setattr(outbound_http, "trusted_certificates", lambda: trusted)
    endpoint = FakeLlm()
    endpoint._server.socket = context.wrap_socket(endpoint._server.socket, server_side=True)
    with endpoint:
        llm.test_connection(at(endpoint, host, "https"))
        with pytest.raises(llm.LlmError, match="TLS handshake"):
            llm.test_connection(at(endpoint, "other.hosted.test", "https"))
    assert proxy.hosts == [asked, "other.hosted.test"]
    assert "sk-1" not in proxy.heads[0]
    assert "proxy-authorization" not in endpoint.calls[0].headers


@pytest.mark.parametrize(
    ("status", "scheme", "words"),
    [(407, "https", "password"), (407, "http", "password"), (403, "https", r"\(403\).*_RESOLVES")],
)
def test_a_refusal_by_the_proxy_is_named(status, scheme, words, proxy, endpoint):
    proxy.refusal = status
    with pytest.raises(llm.LlmError, match=words):
        http_embedder.embed(at(endpoint, "hosted.test", scheme), ["one"])


def test_a_proxy_that_is_down_is_named_and_the_call_is_tried_again(settings, endpoint):
    settings.OUTBOUND_PROXY = OutboundProxy(f"http://127.0.0.1:{free_port()}", resolves=("*",))
    with pytest.raises(llm.LlmError, match="MEMORYUI_OUTBOUND_PROXY could not be reached") as raised:
        llm.test_connection(at(endpoint, "hosted.test"))
    assert raised.value.retryable


def test_single_sign_on_and_the_models_download_go_through_it(proxy, endpoint):
    with mock.patch.dict(os.environ):
        apps.get_app_config("memoryui").ready()
        with get_adapter().get_requests_session() as sign_on, default_client_factory() as hub:
            assert sign_on.get(at(endpoint, "id.test").base_url).ok
            assert hub.get(at(endpoint, "hub.test").base_url).is_success
            assert sign_on.get(endpoint.url).ok
    assert proxy.hosts == ["id.test", "hub.test"]


def test_its_settings_are_read(monkeypatch):
    assert OutboundProxy.from_environment(own_host="llm.test") is None
    monkeypatch.setenv("MEMORYUI_OUTBOUND_PROXY", "http://pat:hunter2@proxy.test:3128")
    monkeypatch.setenv("MEMORYUI_OUTBOUND_PROXY_EXCEPT", "*.Corp.test, .lab.test,10.0.0.0/8")
    found = OutboundProxy.from_environment(own_host="llm.test")
    assert (found.direct, found.resolves) == (("corp.test", "lab.test", "10.0.0.0/8"), ("llm.test",))
    assert "hunter2" not in repr(found)
    monkeypatch.setenv("MEMORYUI_OUTBOUND_PROXY_RESOLVES", "https://api.hosted.test")
    with pytest.raises(StartupError, match="MEMORYUI_OUTBOUND_PROXY_RESOLVES"):
        OutboundProxy.from_environment(own_host=None)
