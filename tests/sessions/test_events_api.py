"""The API for events: appending, listing, editing, history and idempotency keys."""

import re
from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from sessions.models import Event
from sessions.queries.sessions import get_session
from sessions.services import appending
from sessions.services.events import Emitter
from spaces.models import Space
from teams.access import Caller
from teams.models import AuditEntry
from tests.support.api import AGENT, ok

STALE = {"detail": "Patch of incorrect version of event"}


def item(text, **fields):
    return {"body": {"content": text}, "emitter": AGENT, **fields}


def test_an_event_has_the_contracts_fields(session):
    event = session.append({"content": "hi"})
    fixed = {"sequenceId": 0, "version": 1, "eventType": "message", "emitterType": "agent", "emitterId": None}
    assert event.items() >= fixed.items()
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z", event["createdAt"])
    assert ok(session.get("events/0/")) == event


@pytest.mark.parametrize(
    "body",
    [
        '{"z":1,"a":{"y":[],"b":null},"tool_calls":[],"when":"2026-01-02T03:04:05+08:00"}',
        '{"content":"\\u0000 \\ud800 \u200b  ","\\u0000":"\\udfff"}',
        '{"big":123456789012345678901234567890,"exact":0.10000000000000000001,"e":1e400,"z":-0,"f":1.50}',
        '{"n":' + "9" * 5000 + "}",
        '{"content":[{"type":5},null,7],"role":{},"tool_calls":[1,{"function":3}],"name":[]}',
        "{}",
    ],
)
def test_a_body_comes_back_as_sent(session, body):
    posted = session.post("events/", raw=f'{{"emitter": {{"type": "agent"}}, "body": {body}}}')
    edited = session.patch("events/0/", {"type": "note"})
    for response in (posted, edited, session.get("events/"), session.get("events/0/revisions/")):
        assert f'"body":{body},' in response.text


@pytest.mark.parametrize("emitter", [{"type": "user"}, {"type": "user", "id": "someone else"}])
def test_a_user_emitter_must_be_a_participant(session, emitter):
    assert isinstance(ok(session.post("events/", item("x", emitter=emitter)), 400)["detail"], str)
    session.say("mine")
    assert session.patch("events/0/", {"emitter": emitter}).status_code == 400


@pytest.mark.parametrize(
    "fields", [{"body": "text"}, {"body": None}, {"emitter": None}, {"type": ""}, {"occurredAt": "x"}]
)
def test_an_invalid_event_is_422(session, fields):
    assert ok(session.post("events/", item("x", **fields)), 422)["detail"][0]["loc"] == ["body", *fields]


def test_times_are_instants_and_never_the_order(session, settings):
    settings.TIME_ZONE = "America/Sao_Paulo"
    for time in ("2026-01-02T10:00+08:00", "2026-01-02T02:00Z", "2020-01-02T02:00"):
        session.say(time, occurredAt=time)
    times = [event["occurredAt"] for event in session.items("events/")]
    assert times == ["2026-01-02T02:00:00.000000Z"] * 2 + ["2020-01-02T02:00:00.000000Z"]


def test_last_n_gives_the_newest_oldest_first_even_in_one_tick(session):
    with time_machine.travel(timezone.now(), tick=False):
        for number in range(5):
            session.say(str(number), type="status" if number == 4 else "message")
    assert session.texts(lastN=2, limit=1) == ["3", "4"]
    assert session.texts(lastN=2, eventType="message") == ["2", "3"]
    assert ok(session.get("events/", lastN=2, eventType="message"))["total"] == 4
    assert session.get("events/", lastN=2, offset=0).status_code == 422


def test_totals_stay_true_past_the_counted_types(session):
    ok(session.post("events/batch/", {"events": [item("x", type=f"t{n % 60}") for n in range(120)]}), 201)
    ok(session.patch("events/0/", {"type": "t59"}))
    assert [ok(session.get("events/", eventType=kind))["total"] for kind in ("t0", "t1", "t59", "no")] == [1, 2, 3, 0]


def test_a_batch_is_whole_and_in_order(session):
    reply = ok(session.post("events/batch/", {"events": [item(str(n)) for n in range(200)]}), 201)
    assert [(e["sequenceId"], e["body"]["content"]) for e in reply["items"]] == [(n, str(n)) for n in range(200)]
    assert session.texts(offset=198) == ["198", "199"]


@pytest.mark.parametrize(
    ("batch", "status"),
    [
        ([], 422),
        ([item("x")] * 201, 422),
        ([item("x"), {}], 422),
        ([item("x"), item("x", emitter={"type": "user"})], 400),
    ],
)
def test_a_bad_batch_adds_nothing(session, batch, status):
    body = ok(session.post("events/batch/", {"events": batch}), status)
    if len(batch) == 2:
        assert (body["detail"][0] if status == 422 else body)["loc"][:3] == ["body", "events", 1]
    assert session.say("next")["sequenceId"] == 0


def test_an_edit_replaces_the_body_and_renews_the_token_even_in_one_tick(session):
    with time_machine.travel(timezone.now(), tick=False):
        first = session.append({"content": "a", "extra": 1})
        second = ok(session.patch("events/0/", {"body": {"content": "b"}}, createdAt=first["createdAt"]))
    assert (second["body"], second["version"], second["id"]) == ({"content": "b"}, 2, first["id"])
    assert second["createdAt"] > first["createdAt"] == second["occurredAt"]
    assert ok(session.patch("events/0/", {"type": "x"}, createdAt=first["createdAt"]), 422) == STALE


@pytest.mark.parametrize("zone", ["", "+00:00", " 00:00"])
def test_the_token_is_compared_as_an_instant(session, zone):
    token = session.say("a")["createdAt"].replace("Z", zone)
    assert session.patch("events/0/", {"type": "x"}, createdAt=token).status_code == 200


def test_if_match_guards_edits_and_deletes(session):
    session.say("a")
    assert session.patch("events/0/", {"type": "x"}, headers={"If-Match": "1"}).status_code == 200
    assert session.patch("events/0/", {"type": "y"}, headers={"If-Match": "1"}).status_code == 409
    assert session.delete("events/0/", headers={"If-Match": "1"}).status_code == 409
    assert session.patch("events/0/", {"reason": "nothing to change"}).status_code == 422


@pytest.mark.parametrize(
    ("second", "status"),
    [
        ({"sequenceId": 1, "type": "x", "createdAt": "2001-01-01T00:00:00Z"}, 422),
        ({"sequenceId": 1, "type": "x", "version": 7}, 409),
        ({"sequenceId": 1}, 422),
        ({"sequenceId": 0, "type": "x"}, 422),
        ({"sequenceId": 9, "type": "x"}, 404),
    ],
)
def test_a_batch_edit_rolls_back_entirely(session, second, status):
    session.fill(2)
    body = ok(session.patch("events/batch/", {"events": [{"sequenceId": 0, "body": {}}, second]}), status)
    assert "createdAt" not in second or body == STALE
    assert session.texts() == ["line 0.", "line 1."]
    assert len(session.items("events/0/revisions/")) == 1


def test_a_batch_edit_answers_in_input_order(session):
    session.fill(3)
    edits = [{"sequenceId": n, "body": {"content": f"new {n}"}} for n in (2, 0)]
    assert [e["sequenceId"] for e in ok(session.patch("events/batch/", {"events": edits}))["items"]] == [2, 0]
    assert session.texts() == ["new 0", "line 1.", "new 2"]


def test_a_deleted_event_leaves_the_lists_and_keeps_its_number(session):
    session.fill(4)
    ok(session.delete("events/1/"), 204)
    ok(session.delete("events/3/"), 204)
    assert session.texts(lastN=1) == session.texts(offset=1) == ["line 2."]
    assert ok(session.get("events/"))["total"] == 2
    again = (session.get("events/1/"), session.delete("events/1/"), session.patch("events/1/", {"type": "x"}))
    assert [response.status_code for response in again] == [404] * 3
    assert session.say("new")["sequenceId"] == 4


def test_history_says_who_when_and_why_and_any_version_can_come_back(session, cast):
    session.say("Lisbon")
    session.with_key(cast.key(cast.editor)).rewrite(0, "Porto", reason="misheard")
    ok(session.delete("events/0/", reason="noise"), 204)
    assert ok(session.post("events/0/revisions/2/restore/"))["version"] == 4
    history = [
        (r["action"], r["body"]["content"], r["author"], r["reason"]) for r in session.items("events/0/revisions/")
    ]
    assert history == [
        ("created", "Lisbon", "Olive Owner", None),
        ("edited", "Porto", "Edith Editor", "misheard"),
        ("deleted", "Porto", "Olive Owner", "noise"),
        ("restored", "Porto", "Olive Owner", None),
    ]
    assert session.texts() == ["Porto"]
    assert session.post("events/0/revisions/9/restore/").status_code == 404


def test_corrections_are_audited_without_content_and_appends_are_not(session):
    session.say("Lisbon")
    session.rewrite(0, "Porto", reason="misheard")
    [entry] = AuditEntry.objects.filter(session_id=session.id).values()
    assert (entry["action"], entry["route"], entry["details"]) == ("event.edited", "api", {"sequence": 0, "version": 2})


def test_an_idempotency_key_adds_once_per_session(space, session):
    key = {"Idempotency-Key": "k"}
    batch = {"events": [item("a"), item("b")]}
    first = ok(session.post("events/batch/", batch, headers=key), 201)
    session.say("between")
    assert ok(session.post("events/batch/", batch, headers=key), 201) == first
    assert session.post("events/", item("different"), headers=key).status_code == 422
    assert session.texts() == ["a", "b", "between"]
    assert space.new_session().post("events/", item("elsewhere"), headers=key).status_code == 201


def test_an_idempotency_key_is_forgotten_after_a_week(session):
    for days, count in ((0, 1), (6, 1), (8, 2)):
        with time_machine.travel(timezone.now() + timedelta(days=days)):
            appending.forget_idempotency_keys()
            session.post("events/", item("a"), headers={"Idempotency-Key": "k"})
            assert len(session.texts()) == count


def test_the_last_events_are_written_by_the_database_as_python_writes_them(session):
    session.append({"n": 1.0, "text": "é\x00"}, type='a"\\\n\x7f😀', occurredAt="0002-01-01T00:00:00Z")
    session.say("Hello")
    Event.objects.filter(sequence=1).update(aside="trimmed")
    assert session.get("events/", lastN=100).content == session.get("events/").content
    session.append({}, type="\x00\ud800\uffff")
    assert session.get("events/", lastN=100).content == session.get("events/").content


def test_an_append_is_one_read_and_one_write(session, django_assert_num_queries):
    session.say("The key's last use is noted now.")
    with django_assert_num_queries(2):
        session.say("Hello")


def test_an_append_to_a_session_that_changed_since_it_was_read_takes_the_next_number(space, session):
    stored_space = Space.objects.get(id=space.id)
    caller = Caller.worker(stored_space.team_id)
    stale = get_session(stored_space, session.id)
    for text in ("first", "second"):
        appending.append_events(caller, stale, [appending.NewEvent({"content": text}, Emitter("agent"))])
    assert session.texts() == ["first", "second"]
    assert ok(session.get())["eventCount"] == 2
    assert stale.next_sequence == 0
