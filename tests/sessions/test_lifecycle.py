"""Tests of lifecycle rules, the trash and purging."""

from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from sessions import hooks
from sessions.models import Event, Revision, Session
from sessions.services import lifecycle, trash
from teams.models import AuditEntry
from tests.support.api import ok, rule

DAY = 86_400


@pytest.fixture
def wait():
    """Moves the clock on, and lets the worker do what is due."""
    with time_machine.travel(timezone.now(), tick=False) as clock:

        def advance(seconds=0):
            clock.shift(timedelta(seconds=seconds))
            lifecycle.run_due_strategies()
            trash.purge_trash()

        yield advance


def lives(session):
    return session.get().status_code == 200


def test_ttl_counts_from_creation_also_when_it_is_set_later(space, wait):
    session = space.new_session()
    wait(50)
    ok(session.patch(body={"lifecycleStrategies": [rule(ttl=60)]}))
    wait(9)
    assert lives(session)
    wait(1)
    assert not lives(session)
    assert AuditEntry.objects.get(action="session.deleted").route == "worker"


def test_appends_and_edits_reset_idle_and_deletes_do_not(space, wait):
    session = space.new_session(lifecycleStrategies=[rule(idle=60)])
    for write in (lambda: session.say("a"), lambda: session.rewrite(0, "b"), lambda: session.delete("events/0/")):
        wait(59)
        assert lives(session)
        write()
    wait(1)
    assert not lives(session)


def test_event_count_is_cumulative(space, wait):
    session = space.new_session(lifecycleStrategies=[rule(eventCount=3)])
    session.fill(2)
    session.delete("events/0/")
    wait()
    session.say("third")
    wait()
    assert not lives(session)


def test_tokens_are_characters_over_four_and_recounted_on_edits(space, wait):
    session = space.new_session(lifecycleStrategies=[rule(tokenCount=3)])
    session.say("12345")
    session.say("\u200b")
    wait()
    session.rewrite(0, "12345678")
    wait()
    session.rewrite(0, "123456789")
    wait()
    assert not lives(session)


def test_the_first_due_of_a_type_wins_and_an_empty_list_keeps_for_good(space, wait):
    first = space.new_session(lifecycleStrategies=[rule(ttl=100), rule(idle=10)])
    kept = space.new_session()
    ok(kept.patch(body={"lifecycleStrategies": []}))
    wait(10)
    assert not lives(first)
    wait(1000 * DAY)
    assert lives(kept)


def test_the_default_is_a_setting_of_the_space(space):
    ok(space.patch(body={"defaultLifecycleStrategies": []}))
    assert space.new_session().data["lifecycleStrategies"] == []


def test_the_sweep_reads_nothing_of_sessions_that_are_not_due(space, django_assert_num_queries):
    for _ in range(30):
        space.new_session()
    with django_assert_num_queries(3) as captured:  # A savepoint, the claim, and the savepoint's release.
        lifecycle.run_due_strategies()
    assert "SKIP LOCKED" in captured[1]["sql"]


def test_a_type_without_an_action_waits_deletes_nothing_and_holds_the_purge(space, wait, monkeypatch):
    monkeypatch.setattr(hooks, "actions", {})
    session = space.new_session(lifecycleStrategies=[rule("extract_memories", ttl=1)])
    session.say("keep me")
    wait(DAY)
    assert lives(session)
    session.delete()
    wait(60 * DAY)
    assert Event.objects.count() == 1


def test_a_type_that_has_run_never_runs_again_or_changes(space, wait, monkeypatch):
    ran = []
    monkeypatch.setattr(hooks, "actions", {"extract_memories": lambda session, strategy: ran.append(session.id)})
    extract = rule("extract_memories", ttl=5)
    session = space.new_session(lifecycleStrategies=[extract])
    wait(5)
    for strategies, status in (
        ([{**extract, "opts": {"softDelete": True}}, rule(ttl=DAY)], 200),
        ([rule("extract_memories", ttl=6)], 409),
        ([], 200),
        ([rule("extract_memories", ttl=6)], 409),
        ([extract], 200),
    ):
        assert session.patch(body={"lifecycleStrategies": strategies}).status_code == status
        wait(5)
    assert len(ran) == 1


def test_one_failing_session_does_not_hold_up_the_others(space, wait, monkeypatch):
    monkeypatch.setattr(hooks, "actions", {"extract_memories": lambda session, strategy: 1 / 0})
    broken = space.new_session(lifecycleStrategies=[rule("extract_memories", ttl=1)])
    other = space.new_session(lifecycleStrategies=[rule(ttl=2)])
    wait(2)
    assert (lives(broken), lives(other)) == (True, False)


def test_a_restored_session_stays_and_can_get_new_strategies(space, wait):
    session = space.new_session(lifecycleStrategies=[rule(ttl=2), rule(idle=5), rule(ttl=DAY)])
    session.say("still here")
    wait(10)
    restored = ok(session.post("restore/"))
    assert [each["trigger"] for each in restored["droppedStrategies"]] == [{"ttl": 2}, {"idle": 5}]
    assert [each["trigger"] for each in restored["lifecycleStrategies"]] == [{"ttl": DAY}]
    wait(10)
    assert session.texts() == ["still here"]
    assert session.post("restore/").status_code == 409
    ok(session.patch(body={"lifecycleStrategies": [rule(ttl=30)]}))
    wait(10)
    assert not lives(session)


def test_restoring_keeps_a_free_key_and_gives_up_a_taken_one(space):
    session = space.new_session(deduplicationKey="k")
    session.delete()
    assert ok(session.post("restore/"))["deduplicationKey"] == "k"
    session.delete()
    successor = space.new_session(deduplicationKey="k")
    restored = ok(session.post("restore/"))
    assert restored["deduplicationKey"] is None
    assert "key" in restored["notes"][0]
    assert [each["id"] for each in space.items("sessions/", deduplicationKey="k")] == [successor.id]


def test_the_purge_removes_events_and_history_and_keeps_the_record(session, wait, monkeypatch):
    monkeypatch.setattr(trash, "PURGE_BATCH", 4)
    session.fill(10)
    session.rewrite(0, "edited")
    session.delete()
    wait(30 * DAY - 1)
    assert Event.objects.count() == 10
    wait(1)
    assert (Event.objects.count(), Revision.objects.count(), Session.objects.count()) == (0, 0, 1)
    assert "purged" in ok(session.post("restore/"), 409)["detail"]


def test_a_new_purge_delay_applies_to_what_is_in_the_trash(space, session, wait):
    session.say("a")
    session.delete()
    ok(space.patch(body={"purgeAfterDays": None}))
    wait(400 * DAY)
    assert Event.objects.count() == 1
    ok(space.patch(body={"purgeAfterDays": 365}))
    wait()
    assert Event.objects.count() == 0
