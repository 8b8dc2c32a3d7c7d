"""Tests a space's LLM settings page and its connection test."""

import threading

import pytest

from spaces.providers import llm as llm_module
from spaces.providers.presets import PRESETS
from tests.support.api import ok
from tests.support.fake_llm import FakeLlm
from tests.support.html import FRAGMENT, fields_of, text_of
from tests.support.loopback import Answer
from tests.support.server import free_port


@pytest.fixture
def try_out(owner, space):
    def test_connection(**typed):
        data = {**fields_of(owner.get(space.page + "llm/")), **typed}
        return text_of(owner.post(space.page + "llm/test/", data, headers=FRAGMENT))

    return test_connection


def test_the_test_makes_a_real_call_with_what_is_typed_and_saves_nothing(try_out, llm, space):
    assert "Connected. tiny answered" in try_out(llm_model_name="tiny", llm_base_url=llm.url, llm_api_key="sk-typed")
    [call] = llm.calls
    assert (call.path, call.json["model"], call.headers["authorization"]) == (
        "/v1/chat/completions",
        "tiny",
        "Bearer sk-typed",
    )
    assert ok(space.get())["llmBaseUrl"] is None


def test_the_servers_key_goes_to_the_servers_url_alone(try_out, llm, settings, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", "sk-ambient")
    monkeypatch.setenv("OPENAI_ORG_ID", "sk-ambient-org")
    settings.LLM_MODEL = "default"
    settings.LLM_BASE_URL = llm.url
    settings.LLM_API_KEY = "sk-server"
    assert "Connected. default" in try_out()
    assert llm.calls[0].headers["authorization"] == "Bearer sk-server"
    with FakeLlm() as other:
        assert "Connected" in try_out(llm_base_url=other.url)
        assert "sk-" not in str(other.calls[0].headers)


def test_a_stored_key_is_never_shown_and_does_not_follow_a_new_url(owner, try_out, llm, space):
    ok(space.patch(body={"llmModelName": "m", "llmBaseUrl": llm.url, "llmApiKey": "sk-stored"}))
    page = owner.get(space.page + "llm/")
    assert "sk-stored" not in page.text
    owner.post(space.page + "llm/", {**fields_of(page), "custom_instructions": "Be brief."})
    try_out()
    try_out(llm_base_url=llm.url + "/other")
    assert [call.headers.get("authorization") for call in llm.calls] == ["Bearer sk-stored", None]
    saved = owner.post(space.page + "llm/", {**fields_of(page), "llm_base_url": llm.url + "/other"}, follow=True)
    assert "its key was dropped" in text_of(saved)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (Answer({"error": {"message": "Bad key sk-typed"}}, 401), "refused the key"),
        (Answer({"error": {"message": "model not found"}}, 404), "does not know the model m"),
        (Answer({"error": {"message": "slow down, sk-typed"}}, 429), "It said: slow down, [key]"),
        (Answer(b"<h1>internal page</h1>", 500), "fault of its own"),
        (Answer(b"<h1>internal page</h1>"), "not with a chat completion"),
        (Answer({"choices": []}), "not with a chat completion"),
        (Answer(None, 307, {"Location": "/elsewhere"}), "redirects are not followed"),
        (None, "Could not connect"),
    ],
)
def test_a_failure_is_explained(try_out, llm, answer, words):
    llm.default = answer
    text = try_out(llm_model_name="m", llm_base_url=llm.url, llm_api_key="sk-typed")
    assert words in text
    assert not any(secret in text for secret in ("sk-typed", "internal page"))
    assert len(llm.calls) == 1


def test_a_closed_port_and_missing_settings_are_explained(try_out):
    assert "Could not connect" in try_out(llm_model_name="m", llm_base_url=f"http://127.0.0.1:{free_port()}/v1")
    assert "Enter a model and a base URL" in try_out()


def test_a_slow_endpoint_is_explained(try_out, llm, monkeypatch):
    monkeypatch.setattr(llm_module, "_TEST_SECONDS", 0.2)
    release = threading.Event()
    llm.default = lambda call: release.wait(30) and None
    assert "did not answer within" in try_out(llm_model_name="m", llm_base_url=llm.url)
    release.set()


def test_loopback_is_refused_by_name_too_unless_the_operator_allows_it(try_out, llm, settings, space):
    by_name = llm.url.replace("127.0.0.1", "localhost")
    assert "Connected" in try_out(llm_model_name="m", llm_base_url=by_name)
    assert llm.calls.pop().headers["host"].startswith("localhost:")
    settings.ALLOW_PRIVATE_URLS = False
    assert "MEMORYUI_ALLOW_PRIVATE_URLS" in try_out(llm_model_name="m", llm_base_url=by_name)
    assert space.patch(body={"llmBaseUrl": llm.url}).status_code == 422
    assert llm.calls == []


def test_azures_preset_must_be_completed(try_out):
    [azure] = [each for each in PRESETS if each.name == "Azure"]
    assert "Replace YOUR-RESOURCE" in try_out(llm_model_name="m", llm_base_url=azure.base_url)


def test_the_exchange_is_chosen_on_the_page_or_by_api_and_travels_in_an_archive(owner, space, archive, restore):
    assert space.data["llmExchange"] == "json"
    owner.post(space.page + "llm/", {**fields_of(owner.get(space.page + "llm/")), "llm_exchange": "simple"})
    restored, _ = restore(archive(space))
    assert ok(restored.get())["llmExchange"] == "simple"
    assert ok(space.patch(body={"llmExchange": "json"}))["llmExchange"] == "json"
    assert space.patch(body={"llmExchange": "xml"}).status_code == 422
