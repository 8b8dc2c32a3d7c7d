"""Tests an embedder's prefixes and dimensions."""

import zlib

import pytest

from recall import queries
from spaces.models import Space
from spaces.providers.embedders import Embedder, embedder_of
from tests.support.api import ok
from tests.support.fake_llm import AZURE_FILTER, by_letters
from tests.support.html import fields_of
from tests.support.loopback import Answer

SETTINGS = {"embedderQueryPrefix": "Task\nquery: ", "embedderDocumentPrefix": "passage: ", "embedderDimensions": 26}


def wide(call):
    return Answer({"data": [{"embedding": [1] * 4096} for _ in call.json["input"]]})


def test_an_embedder_without_these_settings_keeps_the_key_of_its_stored_vectors():
    assert Embedder("m", "http://e/v1").key == zlib.crc32(b"http://e/v1 m") % (2**31 - 1) + 1


def test_the_settings_reindex_and_reach_the_endpoint(space, session, find, settle, remote):
    session.say("tea")
    settle()
    ok(space.patch(body=SETTINGS))
    assert ok(space.get("status/"))["pendingEmbeddings"] == 1
    settle()
    assert find("chai", "semantic") == ["tea"]
    sent = [(call.json["input"], call.json.get("dimensions")) for call in remote.calls]
    assert sent == [(["tea"], None), (["passage: tea"], 26), (["Task\nquery: chai"], 26)]


def test_the_settings_outlast_the_form_and_an_archive_and_null_clears_them(space, owner, archive, restore):
    ok(space.patch(body=SETTINGS))
    page = space.page + "settings/recall/"
    assert owner.post(page, fields_of(owner.get(page))).status_code == 302
    restored, _ = restore(archive(space))
    assert ok(restored.get()).items() >= SETTINGS.items()
    cleared = ok(space.patch(body=dict.fromkeys(SETTINGS)))
    assert [cleared[name] for name in SETTINGS] == ["", "", None]
    assert space.patch(body={"embedderDimensions": 4001}).status_code == 422


@pytest.mark.parametrize(
    "server",
    [wide, lambda call: Answer({}, 400) if "dimensions" in call.json else wide(call)],
    ids=["ignores", "refuses"],
)
def test_a_model_with_too_many_dimensions_is_an_outage_until_they_are_set(space, session, settle, remote, server):
    remote.embeddings = server
    session.say("tea")
    settle()
    status = ok(space.get("status/"))
    assert (status["pendingEmbeddings"], "4,096 dimensions" in status["embedderError"]) == (1, True)
    ok(space.patch(body={"embedderDimensions": 1024}))
    settle()
    assert ok(space.get("status/")).keys() == status.keys() - {"embedderError"}
    stored = Space.objects.get(id=space.id)
    assert queries.dimensions(stored, embedder_of(stored).key) == 1024


def test_an_azure_deployment_works_and_a_filtered_text_holds_up_no_other(space, session, settle, remote):
    url = f"{remote.origin}/openai/deployments/e?api-version=1"
    ok(space.patch(body={"embedderBaseUrl": url, "embedderApiKey": "k"}))
    remote.embeddings = lambda call: AZURE_FILTER if "gore" in call.json["input"] else by_letters(call)
    session.say("gore")
    session.say("tea")
    settle()
    assert ok(space.get("status/"))["pendingEmbeddings"] == 0
    sent = {(call.path, call.headers["api-key"]) for call in remote.calls}
    assert sent == {("/openai/deployments/e/embeddings?api-version=1", "k")}
