"""Tests of messages that an extractor could not read, and of the rule that would delete their session."""

import pytest

from sessions.models import Session
from tests.support.api import ok, rule
from tests.support.fake_llm import a_simple_model, data_of, memories

GERMAN = "Ich wohne seit drei Jahren in Hamburg und bin allergisch gegen Erdnüsse."


def a_german_model(call):
    german = [each for each in data_of(call)["messages"] if "id" in each and each["text"] == GERMAN]
    return memories(*({"content": "Wohnt in Hamburg", "event": each["id"], "quote": GERMAN} for each in german))


@pytest.fixture
def session(space):
    session = space.new_session(lifecycleStrategies=[rule("extract_memories", idle=60)])
    session.say("I work at Acme.")
    session.say(GERMAN)
    return session


@pytest.mark.parametrize("was_read_before", [False, True])
def test_a_session_that_could_not_be_read_is_kept_until_an_llm_has_read_it(
    space, session, work, extract, llm, editor, was_read_before
):
    if was_read_before:
        extract(session)
    work(61, times=2)
    work(86_400)
    ok(session.get())
    [run] = [each for each in space.items("runs/") if each["kind"] == "rule"]
    [unread] = run["unread"]
    assert run["status"] == "failed"
    assert run["failure"].startswith("The session is kept: 1 message could not be read without an LLM.")
    assert unread["sequenceId"] == 1
    assert f"Event 1</a>: {unread['reason']}" in editor.get(f"{space.page}runs/{run['id']}/").text

    llm.default = a_german_model
    space.use_llm(llm)
    work()
    assert space.known() == ["I work at Acme.", "Wohnt in Hamburg"]
    assert session.get().status_code == 404
    assert ok(space.get(f"runs/{run['id']}/"))["unread"] == []


def test_extract_all_reads_them_again_only_with_another_extractor(space, work, llm, editor):
    space.new_session().say(GERMAN)
    ok(space.post("extract/"), 202)
    work()
    assert "could not be read without an LLM" in editor.get(space.page + "memories/").text
    assert ok(space.post("extract/"), 202)["queued"] == 0
    llm.default = a_german_model
    space.use_llm(llm)
    assert ok(space.post("extract/"), 202)["queued"] == 1
    work()
    assert space.known() == ["Wohnt in Hamburg"]


def test_a_kept_session_can_still_be_deleted_and_purged(space, session, work):
    ok(space.patch(body={"purgeAfterDays": 0}))
    work(61)
    ok(session.delete(), 204)
    work(1)
    assert Session.objects.get(id=session.id).purged_at


def test_the_rule_goes_ahead_once_the_message_is_deleted(space, session, work):
    work(61)
    [run] = space.items("runs/")
    ok(session.delete("events/1/"), 204)
    work()
    ok(space.post(f"runs/{run['id']}/retry/"), 202)
    work()
    assert session.get().status_code == 404


def test_what_the_gate_drops_does_not_hold_up_the_rule(space, work, model):
    model.default = a_simple_model
    session = space.new_session(lifecycleStrategies=[rule("extract_memories", eventCount=1)])
    session.say("Translate into German: I live in Lisbon.")
    work()
    assert space.items("runs/")[0]["dropped"] == 1
    assert session.get().status_code == 404
