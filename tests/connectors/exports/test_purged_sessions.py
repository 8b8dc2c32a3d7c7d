"""An archive brings back what was purged from its own space, and undoes nothing that people have done since."""

import pytest

from sessions.models import Session
from sessions.services import trash
from tests.connectors.exports.test_archive import members, seen_through_the_api
from tests.connectors.protocols.langgraph.conftest import graph, newest, requests, saver  # noqa: F401
from tests.support.api import ok, rule
from tests.support.graphs import held, say
from tests.support.protocols import Dynamiq, Mem0, MemMachine, first_session
from tests.support.traces import columns_holding

DAYS_31 = 31 * 86_400


@pytest.fixture
def purge(space, admin):
    def now(*sessions):
        for session in sessions:
            session.delete()
            admin.post(space.page + "trash/bulk/", {"session": session.id, "action": "purge"})
            assert Session.objects.get(id=session.id).purged_at

    return now


@pytest.fixture
def told(space, extract, work):
    session = space.new_session(deduplicationKey="k")
    session.say("I live in Paris.")
    session.say("Hello. I am allergic to peanuts.")
    session.rewrite(0, "I live in Lisbon.", reason="Misheard")
    extract(session)
    return session


def counts(report):
    return report.sessions, report.events, report.memories, report.unchanged, report.skipped


def test_a_purged_session_comes_back_whole_and_only_once(space, told, archive, restore, work):
    content = archive(space)
    (_, events, memories) = seen_through_the_api(space)
    history = told.items("events/0/revisions/")
    told.delete()
    work(DAYS_31)
    assert {source["quote"] for each in space.items("memories/") for source in each["sources"]} <= {"", None}
    report = restore(content, space)[1]
    work(60)
    assert (counts(report), "purged here are back" in report.notes[-1]) == ((1, 2, 0, 0, 0), True)
    assert seen_through_the_api(space)[1:] == (events, memories)
    assert told.items("events/0/revisions/") == history
    assert ok(space.post("search/", {"query": "Hello", "mode": "keyword"}))["items"]
    again = archive(space)
    assert counts(restore(content, space)[1]) == (0, 0, 0, 1, 0)
    assert members(archive(space)) == members(again)


def test_a_correction_reaches_memories_that_were_extracted_after_the_export(
    space, session, archive, restore, purge, extract, work
):
    session.say("I live in Paris.")
    content = archive(space)
    extract(session)
    purge(session)
    restore(content, space)
    session.rewrite(0, "I live in Faro.")
    work()
    assert space.known() == ["I live in Faro."]


def test_the_rule_that_deleted_it_is_dropped(space, archive, restore, work):
    session = space.new_session(lifecycleStrategies=[rule(idle=5)])
    session.say("Hello")
    content = archive(space)
    work(DAYS_31, times=2)
    report = restore(content, space)[1]
    work(DAYS_31, times=2)
    assert (session.texts(), report.notes[1][:16]) == (["Hello"], "Dropped the rule")


def test_a_half_purged_session_is_whole_again_and_keeps_counting(
    space, session, archive, restore, purge, work, monkeypatch
):
    session.fill(5)
    content = archive(space)
    session.say("After the export")
    monkeypatch.setattr(trash, "PURGE_BATCH", 2)
    purge(session)
    assert Session.objects.get().events.count() == 4
    restore(content, space)
    work(60)
    assert session.texts() == [f"line {number}." for number in range(5)]
    assert (Session.objects.get().event_count, session.say("Next")["sequenceId"]) == (5, 6)


def test_purged_forks_and_parents_keep_their_links(space, told, archive, restore, purge):
    fork = told.fork(1)
    child = space.new_session("pat:helper", parentSessionId=told.id)
    child.say("Looking it up")
    content = archive(space)
    purge(told, fork, child)
    assert counts(restore(content, space)[1]) == (3, 5, 0, 0, 0)
    assert (ok(fork.get())["forkedFromSessionId"], ok(child.get())["parentSessionId"]) == (told.id, told.id)
    assert fork.texts() == told.texts()


def test_a_session_in_the_trash_stays_there_and_the_report_says_so(space, told, archive, restore):
    content = archive(space)
    told.delete()
    report = restore(content, space)[1]
    assert (counts(report), told.get().status_code) == ((0, 0, 0, 1, 0), 404)
    assert "are in the trash" in report.notes[-1]


def test_one_that_was_exported_from_the_trash_comes_back_to_the_trash(space, told, archive, restore, purge, work):
    told.delete()
    content = archive(space)
    work(DAYS_31)
    restore(content, space)
    work(60)
    assert told.get().status_code == 404
    ok(told.post("restore/"))
    assert len(told.texts()) == 2


def test_a_key_that_was_taken_meanwhile_stays_with_its_holder(space, told, archive, restore, purge):
    content = archive(space)
    purge(told)
    holder = space.new_session(deduplicationKey="k")
    report = restore(content, space)[1]
    assert [each["id"] for each in space.items("sessions/", deduplicationKey="k")] == [holder.id]
    assert (len(told.texts()), "deduplication key was taken" in str(report.notes)) == (2, True)


def test_what_was_corrected_since_the_export_is_not_given_out_again(
    space, told, archive, restore, purge, work, extract
):
    told.say("A mistake")
    told.say("Deleted and restored")
    content = archive(space)
    told.rewrite(1, "I am allergic to shellfish.")
    told.delete("events/2/")
    told.delete("events/3/")
    ok(told.post("events/3/revisions/1/restore/"))
    work()
    purge(told)
    report = restore(content, space)[1]
    extract(told)
    assert told.texts() == ["I live in Lisbon.", "Deleted and restored"]
    assert [each for each in space.known() if "allergic" in each] == ["I am allergic to shellfish."]
    assert "came back as deleted" in str(report.notes)
    ok(told.post("events/2/revisions/1/restore/"))
    restore(content, space)
    assert "A mistake" in told.texts()


def test_a_redaction_since_the_export_holds(space, told, archive, restore, purge, work):
    content = archive(space)
    ok(space.post("redact/", {"text": "peanuts", "scope": "space"}))
    work()
    purge(told)
    restore(content, space)
    assert told.texts() == ["I live in Lisbon.", "Hello. I am allergic to [redacted]."]
    assert columns_holding("peanuts") == set()


@pytest.mark.parametrize("is_finished", [True, False])
def test_an_erased_session_stays_gone(space, told, archive, restore, purge, erase, is_finished):
    content = archive(space)
    purge(told)
    erase("pat") if is_finished else space.post("erase/", {"participant": "pat"})
    assert counts(restore(content, space)[1]) == (0, 0, 0, 0, 1)
    assert (space.items("sessions/"), columns_holding("Hello")) == ([], set())


def test_a_thread_resumes_where_it_was_exported(space, graph, archive, restore, purge):  # noqa: F811
    say(graph, "one", "two")
    content = archive(space)
    say(graph, "lost")
    session = newest(space)
    session.rewrite(2, "three")
    purge(session)
    say(graph, "Begun again, and deleted again")
    newest(space).delete()
    assert restore(content, space)[1].problems == []
    say(graph, "four")
    assert held(graph) == ["one", "echo: one", "echo: two", "four", "echo: four"] == session.texts()


def test_the_other_protocols_read_their_sessions_again(space, archive, restore, purge, work):
    dynamiq = Dynamiq(space, space.id, "dee")
    machine = MemMachine(space, space.id)
    mem0 = Mem0(space)
    dynamiq.turn("First")
    dynamiq.turn("Second")
    machine.add("An episode", user_id="max")
    memory_id = mem0.keep("I keep bees.", user_id="mo")
    work()

    def read():
        return dynamiq.items(), machine.episodes(), ok(space.get(f"memories/{memory_id}/"))

    content = archive(space)
    before = read()
    purge(*(first_session(space, name) for name in ("dee", "max", "mo")))
    restore(content, space)
    assert read() == before
    dynamiq.turn("Third")
    assert len(first_session(space, "dee").texts()) == 6
