"""Tests what all API routes share: authentication, paths, size limits and error responses."""

import io
import json

import pytest
from django.core.management import call_command
from django.db import OperationalError

from tests.support.api import AGENT, Api, ok


@pytest.mark.parametrize("scheme", ["Bearer", "bearer", "Token", "TOKEN"])
def test_either_scheme_works_in_any_case(api, scheme):
    assert api.get(headers={"Authorization": f"{scheme} {api.key}"}).status_code == 200


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer wrong", "Basic abc", "Bearer é"])
def test_a_missing_or_bad_key_is_401(api, header):
    assert isinstance(ok(api.get(headers={"Authorization": header}), 401)["detail"], str)


def test_a_sign_in_cookie_is_no_key(cast):
    assert cast.browser(cast.owner).get("/api/v2/memory/").status_code == 401


def test_paths_work_without_their_slash_and_never_redirect(api, space):
    assert Api(api.key, "/api/v2/memory").get().status_code == 200
    assert space.post("sessions", {"participants": ["pat"]}).status_code == 201


@pytest.mark.parametrize("path", ["nonsense/", "a/b/c/", "%00/sessions/", f"{'0' * 32}/", "x/sessions/y/events/-1/"])
def test_unknown_and_malformed_paths_are_404_in_json(api, path):
    assert ok(api.get(path), 404)["detail"]


def test_a_huge_sequence_number_is_404(session):
    assert session.get(f"events/{10**30}/").status_code == 404
    assert session.patch(f"events/{10**30}/", {"type": "x"}).status_code == 404


def test_a_wrong_method_is_405_in_json(space):
    assert ok(space.send("PUT", body={}), 405)["detail"]


def test_unknown_keys_and_parameters_are_ignored(space):
    assert space.post("sessions/", {"participants": ["pat"], "colour": 1}, colour="red").status_code == 201


@pytest.mark.parametrize("raw", ["{", "[]", "null", '"text"', b'{"a": "\xff"}', '{"a": NaN}', "[" * 100_000])
def test_a_body_that_is_no_json_object_is_422(api, raw):
    assert ok(api.post("new/", raw=raw), 422)["detail"]


@pytest.mark.parametrize(
    ("setting", "value", "body", "status"),
    [
        ("MAX_EVENT_BYTES", 100, {"content": "é" * 50}, 413),
        ("MAX_REQUEST_BYTES", 100, {"content": "x" * 100}, 413),
        ("MAX_JSON_DEPTH", 3, {"a": [{"b": []}]}, 422),
    ],
)
def test_a_limit_is_refused_by_its_name(session, settings, setting, value, body, status):
    setattr(settings, setting, value)
    assert f"MEMORYUI_{setting}" in str(ok(session.post("events/", {"body": body, "emitter": AGENT}), status))
    assert session.texts() == []


def test_json_may_be_as_deep_as_the_limit(session):
    body = json.loads('{"a":' * 99 + "{}" + "}" * 99)
    assert session.append(body)["body"] == body
    assert session.post("events/", {"body": {"a": body}, "emitter": AGENT}).status_code == 422


def test_metadata_and_page_limits_are_named(space):
    response = space.post("sessions/", {"participants": ["pat"], "metadata": {"a": "x" * 262_144}})
    assert "MEMORYUI_MAX_METADATA_BYTES" in ok(response, 413)["detail"]
    assert "MEMORYUI_MAX_PAGE_ROWS" in str(ok(space.get("sessions/", limit=1001), 422))


@pytest.mark.parametrize("query", [{"limit": 0}, {"limit": "x"}, {"offset": -1}, {"offset": 10**30}])
def test_paging_out_of_range_is_422(api, query):
    assert ok(api.get(**query), 422)["detail"][0]["loc"] == ["query", *query]


@pytest.mark.parametrize(("error", "status"), [(OperationalError, 503), (RuntimeError, 500)])
def test_a_server_fault_is_json_and_tells_nothing(api, monkeypatch, error, status):
    def fail(caller):
        raise error("a secret")

    monkeypatch.setattr("spaces.queries.visible_spaces", fail)
    api.local.raise_request_exception = False
    assert "secret" not in ok(api.get(), status)["detail"]


def test_terraform_finds_its_entitlement(api):
    asked = {"entitlements": [{"name": "ENABLE_AGENTIC_MEMORY_API"}, {"name": "OTHER"}]}
    reply = ok(Api(api.key, "/api/v2/").post("entitlements/evaluate/", asked))
    assert [each["value"] for each in reply["entitlements"]] == [True, False]


def test_the_schema_is_valid_and_public(client, db):
    call_command("spectacular", "--validate", "--fail-on-warn", stdout=io.StringIO())
    paths = json.loads(client.get("/api/schema/?format=json").content)["paths"]
    assert "patch" in paths["/api/v2/memory/{space_id}/sessions/{session_id}/events/batch/"]


def test_health_needs_no_key_and_no_known_host(client, db):
    assert client.get("/healthz", headers={"Host": "probe.internal"}).json() == {"status": "ok"}


def test_the_models_and_their_migrations_agree(db):
    output = io.StringIO()
    call_command("makemigrations", "--check", "--dry-run", stdout=output)
    assert "No changes" in output.getvalue()
