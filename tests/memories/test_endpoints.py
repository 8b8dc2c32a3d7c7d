"""Tests extraction and summaries at endpoints that filter or fail, and the labels in their prompts."""

import json

import pytest

from memories.extractors import labels
from memories.models import RunStep
from sessions.models import Event
from tests.support.api import ok
from tests.support.fake_llm import (
    AZURE_FILTER,
    OPENROUTER_MODERATION,
    completion,
    data_of,
    filtering,
    memories,
)
from tests.support.loopback import Answer

BOTH = ["Has a dog called Rex", "Lives in Lisbon"]
EVENING = "2026-03-02T21:30:00-08:00"


def unread():
    return [
        each["sequence"] for step in RunStep.objects.all() for each in step.decisions if each["outcome"] == "unread"
    ]


def say(session, *texts):
    for text in texts:
        session.say(text)


@pytest.mark.parametrize("refusal", [AZURE_FILTER, OPENROUTER_MODERATION, completion('{"mem', "content_filter")])
def test_a_filtered_message_is_named_and_the_rest_is_read(space, session, extract, model, refusal):
    model.default = filtering("gore", refusal)
    say(session, "I live in Lisbon.", "Some gore.", "My dog is Rex.", "Bye.")
    extract(session)
    assert (space.known(), unread(), space.items("runs/")[0]["status"]) == (BOTH, [1], "succeeded")


def test_filtered_context_and_known_memories_cost_no_message(space, session, extract, model):
    session.say("I live in Goreville.")
    extract(session)
    model.default = filtering("Gore")
    session = space.new_session()
    session.append({"role": "assistant", "content": "Gore is a word."})
    session.say("My dog is Rex.")
    extract(session)
    assert ("Has a dog called Rex" in space.known(), unread()) == (True, [])


@pytest.mark.parametrize(("answer", "calls"), [(AZURE_FILTER, 2), (Answer({}, 403), 1)])
def test_a_filter_on_everything_or_a_bad_key_ends_the_run_at_once(space, session, extract, work, model, answer, calls):
    model.default = answer
    say(session, "One.", "Two.", "Three.")
    extract(session)
    work(600, times=2)
    assert (space.items("runs/")[0]["status"], len(model.calls), unread()) == ("failed", calls, [])


def test_a_filter_on_every_message_costs_at_most_three_calls_for_each(session, extract, model):
    model.default = filtering("gore")
    say(session, *["Some gore."] * 6)
    extract(session)
    assert unread() == list(range(6))
    assert len(model.calls) <= 3 * 6


def test_an_error_in_a_200_and_a_402_with_a_wait_are_retried(space, session, extract, work, model):
    model.script = [Answer({"error": {"message": "Upstream died."}}), Answer({}, 402, {"Retry-After": "60"})]
    session.say("I live in Lisbon.")
    extract(session)
    assert "Upstream died." in json.dumps(space.items("runs/"))
    work(10, times=2)
    assert len(model.calls) == 2
    work(60)
    assert space.known() == ["Lives in Lisbon"]


def test_a_summary_leaves_a_filtered_message_out_and_goes_on_naming_it(space, session, work, model):
    ok(space.patch(body={"windowSize": 1}))
    model.default = filtering("gore")
    say(session, "one", "gore", "three", "four")
    work(5)
    assert (ok(session.get("summary/"))["text"], unread()) == ("one three", [1])
    session.say("five")
    work(5)
    model.default = filtering("three")  # Now the summary itself is refused.
    session.say("six")
    work(5)
    assert ok(session.get("summary/"))["text"] == "one three four\n\nfive"


@pytest.mark.parametrize("reason", ["error", "content_filter"])
def test_an_unfinished_summary_is_not_stored(space, session, work, model, reason):
    ok(space.patch(body={"windowSize": 1}))
    model.default = completion("They spoke of", reason)
    say(session, "one", "two")
    work(5)
    assert model.calls
    assert ok(session.get("summary/"))["text"] is None


def test_both_prompts_have_the_speakers_own_day(space, session, extract, work, model):
    ok(space.patch(body={"windowSize": 1}))
    assert session.say("My exam is tomorrow.", occurredAt=EVENING)["occurredAt"] == "2026-03-03T05:30:00.000000Z"
    session.say("Bye.")
    extract(session)
    work(5)
    times = {("summary" in data, data["messages"][0]["time"]) for data in map(data_of, model.calls)}
    assert times == {(is_summary, "Monday 2026-03-02 21:30 UTC-08:00") for is_summary in (True, False)}


def test_the_offset_outlasts_an_edit_a_fork_and_an_archive(space, session, archive, restore):
    sent = session.say("Tomorrow.", occurredAt=EVENING)
    session.rewrite(0, "Tomorrow!", occurredAt=sent["occurredAt"])
    session.fork(0)
    restore(archive(space))
    assert [event.local_time.isoformat() for event in Event.objects.all()] == [EVENING] * 4


def test_imports_and_protocols_keep_the_offset(api, space, restore):
    rows = [
        {"chat_id": "c", "role": "user", "content": "Second", "timestamp": EVENING},
        {"chat_id": "c", "role": "user", "content": "First", "timestamp": "2026-03-03T09:00:00+09:00"},
    ]
    restore("\n".join(map(json.dumps, rows)).encode())
    restore(f"conversation,role,content,time\nc,user,Table,{EVENING}\n".encode())
    added = {"messages": [{"role": "user", "content": "Added"}], "user_id": "u", "timestamp": EVENING}
    ok(space.post("v3/memories/add/", added))
    events = {event.text: event for event in Event.objects.all()}
    offsets = {text: event.utc_offset for text, event in events.items()}
    assert offsets == {"First": 540, "Second": -480, "Table": -480, "Added": -480}
    assert events["First"].sequence < events["Second"].sequence


def test_a_persons_label_does_not_reach_a_memory(space, session, extract, model):
    model.default = memories({"content": "Person 1 lives in Lisbon", "event": 0, "quote": "I live in Lisbon"})
    session.say("I live in Lisbon.")
    extract(session)
    assert space.known() == ["Lives in Lisbon"]


@pytest.mark.parametrize(
    ("written", "said", "kept"),
    [
        ("person 1's dog is Rex", "", "Their dog is Rex"),
        ("Ana is the sister of Person 1.", "", "Ana is the sister of the user."),
        ("Person 1 and person 2 are married", "", "The user and another person are married"),
        ("Persona 1 vive en Lima", "", "Vive en Lima"),
        ("Plays Person 1 in the sketch", "I play Person 1 in the sketch", "Plays Person 1 in the sketch"),
        ("iPhone owner", "", "iPhone owner"),
    ],
)
def test_labels_become_plain_words(written, said, kept):
    assert labels.remove(written, own_label="person 1", said=said) == kept
