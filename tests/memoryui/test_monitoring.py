"""Tests the Prometheus metrics, request ids and JSON logs."""

import json
import logging

from django.test import Client
from prometheus_client.parser import text_string_to_metric_families

from memoryui.lib.logs import JsonFormatter
from teams.models import Role
from tests.support.api import Api, ok
from tests.support.loopback import Answer


def scrape(api):
    text = Api(api.key, "/metrics", api.http).get(headers={"Host": "10.0.0.7"}).text
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return {(each.name, *(value for _, value in sorted(each.labels.items()))): each.value for each in samples}


def test_metrics_are_the_operators(cast, space):
    def status(key):
        return Api(key, "/metrics").get().status_code

    keys = [
        "wrong",
        cast.key(cast.outsider),
        cast.key(cast.owner, space_id=space.id),
        cast.key(cast.owner, Role.VIEWER),
    ]
    assert list(map(status, keys)) == [401, 403, 403, 200]


def test_metrics_show_the_backlog_and_the_models_failures(api, session, model, work):
    model.default = Answer({}, 401)
    session.say("I live in Lisbon.")
    ok(session.post("extract/"), 202)
    assert scrape(api)["memoryui_backlog", "runs"] == 1
    work(90)
    found = scrape(api)
    assert (found["memoryui_llm_failures_total",], found["memoryui_failed_runs",]) == (1, 1)
    assert found["memoryui_backlog_age_seconds", "embedding"] >= 90
    assert found["memoryui_backlog_age_seconds", "runs"] == 0


def test_every_process_counts_toward_the_same_metrics(live):
    session = live.api().new_space().new_session()
    before = scrape(live.api())
    for _ in range(10):  # A new connection each time, to either web process.
        live.api().at(session.path.split("/memory/")[1]).append({"content": "x"})
    after = scrape(live.api())
    for name in (("memoryui_events_appended_total",), ("memoryui_request_seconds_count", "POST", "api-events", "2xx")):
        assert after[name] - before.get(name, 0) == 10


def test_a_crash_is_one_json_line_with_the_id_that_the_caller_got(cast, caplog, monkeypatch):
    monkeypatch.setattr("teams.queries.get_invitation", int)
    caplog.handler.setFormatter(JsonFormatter())
    with caplog.at_level(logging.INFO):
        client = Client(raise_request_exception=False, headers={"X-Request-ID": "not an id"})
        response = client.get("/invitations/classified/")
    crash, access = map(json.loads, caplog.text.splitlines())
    assert crash["request_id"] == access["request_id"] == response["X-Request-ID"] != "not an id"
    assert (crash["exception"].endswith("ValueError"), access["status"], "classified" in caplog.text) == (
        True,
        500,
        False,
    )
