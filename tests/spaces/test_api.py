"""Tests the REST API for spaces."""

import pytest

from sessions.models import Event, Revision, Session
from sessions.services import trash
from spaces import services
from spaces.models import Space
from spaces.providers import llm
from teams.models import AuditEntry
from tests.support.api import ok

STRINGS = {
    "description": " Spaces  kept\x00\ud800 ",
    "llmModelName": "Model",
    "llmBaseUrl": "HTTPS://Example.com:443",
    "customInstructions": "Keep\r\nthis\n",
}


def test_an_empty_request_makes_a_space_with_null_fields(api, cast):
    data = api.new_space(description=None).data
    assert {name: data[name] for name in [*STRINGS, "deduplicationKey"]} == dict.fromkeys(
        [*STRINGS, "deduplicationKey"]
    )
    assert (data["userId"], data["tenantId"]) == (str(cast.owner.user_id), str(cast.team.id))
    assert "id" not in data
    assert data["permissions"] == ["read", "write", "configure", "delete"]


def test_strings_come_back_unnormalised(api):
    assert ok(api.new_space(**STRINGS).get()).items() >= STRINGS.items()


def test_a_patch_keeps_what_is_absent_and_clears_what_is_null(api):
    space = api.new_space(**STRINGS)
    assert ok(space.patch(body={})) == space.data
    assert ok(space.patch(body={"llmModelName": None, "deduplicationKey": "no"})) == {
        **space.data,
        "llmModelName": None,
    }


@pytest.mark.parametrize(
    "fields",
    [
        {"description": "x" * 1001},
        {"description": 5},
        {"llmModelName": "x" * 201},
        {"customInstructions": "x" * 10_001},
        {"llmBaseUrl": ""},
        {"llmBaseUrl": "not a url"},
        {"llmBaseUrl": "http://user:secret@example.com/"},
        {"llmApiKey": "two\nlines"},
        {"deduplicationKey": ""},
        {"deduplicationKey": "x" * 73},
        {"name": " "},
    ],
)
def test_an_invalid_field_is_422_and_named(api, fields):
    assert ok(api.post("new/", fields), 422)["detail"][0]["loc"] == ["body", *fields]


def test_a_taken_key_points_to_the_existing_space(api):
    first = api.new_space(deduplicationKey="k", description="first", name="same")
    response = api.post("new/", {"deduplicationKey": "k", "description": "second", "name": "same"})
    body = ok(response, 409)
    assert body["errorName"] == "MemorySpaceDeduplicationConflict"
    assert body["existingMemorySpaceId"] == first.id
    assert body["existingMemorySpaceUrl"] == response["Location"] == f"http://testserver{first.path}"
    assert ok(first.get()) == first.data


def test_a_key_is_per_user_case_sensitive_and_freed_by_deleting(api, cast):
    first = api.new_space(deduplicationKey="k")
    api.new_space(deduplicationKey="K")
    api.with_key(cast.key(cast.admin)).new_space(deduplicationKey="k")
    ok(first.delete(), 204)
    assert api.new_space(deduplicationKey="k").id != first.id


def test_a_name_is_unique_per_team(api, cast, space):
    assert api.post("new/", {"name": "Support"}).status_code == 409
    assert api.with_key(cast.key(cast.outsider)).post("new/", {"name": "Support"}).status_code == 201


def test_lists_are_newest_first_and_filtered(api, cast):
    mine = api.new_space(description="Straße 100%", deduplicationKey="k")
    shared = api.with_key(cast.key(cast.admin)).new_space(description="other")
    api.with_key(cast.key(cast.outsider)).new_space()

    def found(**query):
        return [each["memorySpaceId"] for each in api.items(**query)]

    assert found() == [shared.id, mine.id]
    assert found(filter="STRASSE") == found(filter="%") == found(filter=mine.id[:13]) == [mine.id]
    assert found(deduplicationKey="k") == found(ownership="owned") == [mine.id]
    assert found(ownership="shared") == [shared.id]
    assert api.get(ownership="stolen").status_code == 422


def test_the_llm_key_is_write_only_encrypted_and_dropped_with_its_url(api):
    space = api.new_space(llmBaseUrl="https://a.example/v1", llmApiKey="sk-secret")
    assert "sk-secret" not in str(ok(space.get())) + str(list(Space.objects.values()))
    assert ok(space.patch(body={"llmBaseUrl": "https://a.example/v1", "llmModelName": "m"}))["hasLlmApiKey"]
    assert llm.endpoint_of(Space.objects.get()).api_key == "sk-secret"
    assert not ok(space.patch(body={"llmBaseUrl": "https://b.example/v1"}))["hasLlmApiKey"]


def test_a_deleted_space_is_hidden_at_once_and_purged_in_batches(api, space, session, monkeypatch):
    monkeypatch.setattr(trash, "PURGE_BATCH", 7)
    session.fill(30)
    session.rewrite(0, "edited")
    other = api.new_space().new_session()
    other.say("stays")
    ok(space.delete(), 204)
    assert [each.status_code for each in (space.get(), space.delete(), session.get("events/"))] == [404] * 3
    services.purge_deleted_spaces()
    assert [model.objects.count() for model in (Space, Session, Event, Revision)] == [1, 1, 1, 0]
    assert other.texts() == ["stays"]
    assert AuditEntry.objects.filter(space_id=space.id, action="space.purged").count() == 1


def test_a_new_space_has_no_background_work(space):
    assert ok(space.get("status/")) == {"pendingEmbeddings": 0, "pendingExtractions": 0, "failedRuns": 0}
