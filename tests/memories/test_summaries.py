"""Tests of session summaries."""

import pytest

from memories.models import RunStep
from tests.support.api import ok
from tests.support.fake_llm import a_model_with_little_room, data_of
from tests.support.memories import during_the_next_call


@pytest.fixture
def talk(space, work):
    ok(space.patch(body={"windowSize": 2}))

    def say(session, words):
        for word in words.split():
            session.say(word)
        work(5)

    return say


def summary(session):
    return ok(session.get("summary/"))["text"]


def test_events_that_leave_the_window_roll_into_the_summary_and_stay(session, talk, model):
    talk(session, "one two")
    assert (summary(session), model.calls) == (None, [])
    talk(session, "three four")
    talk(session, "five")
    assert summary(session) == "one two three"
    assert [each["text"] for each in data_of(model.calls[-1])["messages"]] == ["three"]
    assert len(session.texts()) == 5


def test_no_llm_or_no_short_term_memory_means_no_summary(space, session, talk, llm):
    talk(session, "one two three")
    ok(space.patch(body={"shortTermMemory": False}))
    space.use_llm(llm)
    talk(session, "four")
    assert (summary(session), space.items("runs/"), session.post("summary/").status_code) == (None, [], 409)


def test_each_session_has_its_own_and_deleted_text_leaves_it(space, talk, work, model):
    pat = space.new_session("pat")
    sam = space.new_session("sam")
    talk(pat, "secret plain x y")
    talk(sam, "other x y")
    pat.delete("events/0/")
    assert ok(pat.get("summary/")).items() >= {"state": "stale", "text": None}.items()
    work(5)
    assert (summary(pat), summary(sam)) == ("plain", "other")
    assert "secret" not in str(list(RunStep.objects.values()))


def test_an_edit_inside_the_window_leaves_the_summary_current(session, talk, model):
    talk(session, "one two three")
    session.rewrite(2, "drei")
    assert summary(session) == "one"


def test_an_edit_during_the_call_is_not_missed(session, talk, model):
    with during_the_next_call(lambda: session.rewrite(0, "uno")):
        talk(session, "one two three")
    assert summary(session) == "uno"


def test_a_summary_can_be_rebuilt(session, talk, work, model):
    talk(session, "one two three")
    ok(session.post("summary/"), 202)
    work()
    assert [data_of(call)["summary"] for call in model.calls] == ["", ""]
    assert summary(session) == "one"


def test_an_event_that_is_too_long_for_the_model_does_not_end_the_summary(session, talk, work, model):
    model.default = a_model_with_little_room
    talk(session, "x" * 5000 + " two three four")
    work(10, times=4)
    assert summary(session) == "x" * 1500 + " two"
