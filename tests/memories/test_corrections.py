"""Tests of what corrections of events and people's decisions do to memories."""

import pytest

from memories.models import Memory
from spaces.services import purge_deleted_spaces
from tests.support.api import ok
from tests.support.fake_llm import memories
from tests.support.loopback import Answer
from tests.support.memories import during_the_next_call, only


@pytest.fixture
def lisbon(space, session, extract, home):
    session.say("I live in Lisbon.")
    extract(session)
    return only(space)


def state(memory):
    return ok(memory.get())["state"]


def test_a_corrected_event_makes_its_memory_stale_at_once_and_then_replaces_it(space, session, lisbon, work, home):
    session.rewrite(0, "I live in Porto.")
    assert (space.known(), state(lisbon), ok(lisbon.get())["sources"][0]["state"]) == ([], "stale", "changed")
    work()
    porto = only(space, state="active").data
    assert (porto["content"], porto["sources"][0]["version"]) == (home("Porto"), 2)
    assert ok(lisbon.get()).items() >= {"state": "superseded", "supersededBy": porto["id"]}.items()


def test_an_edit_that_leaves_the_fact_keeps_the_memory(session, lisbon, work):
    session.rewrite(0, "Hello. I live in Lisbon.")
    work()
    memory = ok(lisbon.get())
    assert (memory["state"], [(s["version"], s["state"]) for s in memory["sources"]]) == ("active", [(2, "current")])


def test_deleting_the_event_retires_the_memory_and_undoing_brings_it_back(session, lisbon, work):
    session.delete("events/0/")
    assert state(lisbon) == "stale"
    work()
    assert state(lisbon) == "superseded"
    ok(session.post("events/0/revisions/1/restore/"))
    work()
    assert state(lisbon) == "active"


def test_restoring_the_old_text_swaps_the_two_back(space, session, lisbon, work, home):
    session.rewrite(0, "I live in Porto.")
    work()
    ok(session.post("events/0/revisions/1/restore/"))
    work()
    assert (space.known(), space.known("superseded")) == ([home("Lisbon")], [home("Porto")])


def test_another_source_keeps_a_memory_alive(session, lisbon, extract, work):
    session.say("I live in Lisbon.")
    extract(session)
    session.delete("events/0/")
    assert state(lisbon) == "stale"
    work()
    assert (state(lisbon), [s["sequenceId"] for s in ok(lisbon.get())["sources"]]) == ("active", [1])


def test_when_a_superseding_memory_loses_its_source_the_old_one_returns(space, session, lisbon, extract, work, home):
    session.say("I live in Porto.")
    extract(session)
    session.rewrite(1, "I live in Faro.")
    work()
    assert space.known() == [home("Faro")]
    session.delete("events/1/")
    work()
    assert space.known() == [home("Lisbon")]


def test_a_correction_can_give_a_first_memory(space, session, extract, work, home):
    session.say("Hello.")
    extract(session)
    session.rewrite(0, "I live in Porto.")
    work()
    assert space.known() == [home("Porto")]


def test_an_edit_during_a_run_is_not_missed(space, session, work, model):
    session.say("I live in Lisbon.")
    session.post("extract/")
    with during_the_next_call(lambda: session.rewrite(0, "I live in Porto.")):
        work()
    assert [each["content"] for each in space.items("memories/")] == ["Lives in Porto"]


def test_neither_a_failing_model_nor_the_trash_nor_a_purge_revives_a_stale_memory(
    space, session, extract, work, model, owner
):
    session.say("I live in Lisbon.")
    extract(session)
    model.default = Answer({}, 401)
    session.rewrite(0, "I live in Porto.")
    work()
    session.delete()
    assert (space.known(), space.known("stale")) == ([], ["Lives in Lisbon"])
    owner.post(f"{space.page}runs/{space.items('runs/', status='failed')[0]['id']}/cancel/")
    work(40 * 86_400)
    assert (space.known(), only(space, state="superseded").data["sources"]) == ([], [])


def test_a_confirmed_memory_stands_until_its_source_changes_again(session, lisbon, work):
    session.delete("events/0/")
    ok(lisbon.patch(body={"state": "active"}))
    work()
    assert state(lisbon) == "active"
    ok(session.post("events/0/revisions/1/restore/"))
    assert state(lisbon) == "stale"


def test_a_corrected_memory_stands_until_something_newer_is_said(space, session, lisbon, extract, home):
    session.say("I live in Lisbon.")
    session.say("I live in Faro.")
    ok(lisbon.patch(body={"content": "Lives in Sintra"}))
    extract(session)
    assert space.known() == ["Lives in Sintra"]
    session.say("I live in Porto.")
    extract(session)
    assert (space.known(), state(lisbon)) == ([home("Porto")], "superseded")


def test_a_pinned_memory_whose_source_changed_waits_for_a_person(session, lisbon, work):
    ok(lisbon.patch(body={"pinned": True}))
    session.rewrite(0, "I live in Porto.")
    work()
    assert state(lisbon) == "stale"


def test_a_rejected_memory_does_not_come_back(space, session, lisbon, extract):
    ok(lisbon.patch(body={"state": "rejected", "reason": "A joke"}))
    later = space.new_session()
    later.say("I live in Lisbon!")
    for each in (session, later):
        extract(each)
    assert only(space).data["state"] == "rejected"


def test_nor_does_it_come_back_in_other_words(space, session, extract, model):
    session.say("I live in Lisbon.")
    extract(session)
    ok(only(space).patch(body={"state": "rejected"}))
    model.default = memories({"content": "Home is Portugal's capital", "event": 0, "quote": "in Lisbon"})
    extract(session)
    assert space.known() == []


def test_a_deleted_memory_is_not_extracted_again_but_can_be_said_anew(space, session, lisbon, extract, home):
    ok(lisbon.delete(), 204)
    extract(session)
    assert (lisbon.get().status_code, space.items("memories/")) == (404, [])
    session.say("I live in Lisbon.")
    extract(session)
    assert space.known() == [home("Lisbon")]


def test_deleting_all_of_one_participants_memories_outlasts_a_queued_extraction(space, session, work):
    for number in range(148):
        ok(space.post("memories/", {"participant": "pat", "content": f"Fact {number}"}), 201)
    ok(space.post("memories/", {"participant": "pat2", "content": "Stays"}), 201)
    session.say("I am vegan.")
    session.post("extract/")
    for query in ({}, {"participant": ""}, {"participant": ["pat", "pat2"]}, {"participant": "pat", "state": "stale"}):
        assert space.delete("memories/", **query).status_code == 422
    assert ok(space.delete("memories/", participant="pat")) == {"deleted": 148}
    work()
    assert space.known() == ["Stays"]


def test_editing_only_the_text_keeps_the_rest_and_writes_a_version(space):
    added = ok(space.post("memories/", {"participant": "pat", "content": "a\x00\ud800", "metadata": {"k": None}}), 201)
    memory = space.at(f"memories/{added['id']}/")
    edited = ok(memory.patch(body={"content": "b", "reason": "typo"}, headers={"If-Match": "1"}))
    assert {key for key in added if added[key] != edited[key]} == {"content", "version", "updatedAt"}
    assert memory.patch(body={"content": "c"}, headers={"If-Match": "1"}).status_code == 409
    assert [(r["content"], r["reason"]) for r in memory.items("revisions/")] == [("a\x00\ud800", None), ("b", "typo")]
    assert ok(space.post("memories/", {"participant": "pat", "content": " B. "}))["id"] == added["id"]
    assert space.get("memories/", state="wrong").status_code == 422


def test_a_deleted_space_takes_its_memories_along(space, session, lisbon, extract):
    session.say("I live in Porto.")
    extract(session)
    space.delete()
    purge_deleted_spaces()
    assert not Memory.objects.exists()
