"""What a restore or an import does about deletions that fell due while the data lay in a backup or an archive."""

from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from connectors.protocols.dynamiq.services import trash_cleared
from connectors.protocols.langgraph.services.store import drop_expired
from memoryui.models import Installation
from memoryui.runtime.overdue import hold_back_after_restore
from memoryui_client.langgraph import MemoryUIStore
from sessions.models import Session
from sessions.services import lifecycle
from tests.connectors.protocols.langgraph.conftest import requests  # noqa: F401
from tests.support.api import ok, rule
from tests.support.protocols import Dynamiq, first_session

DAY = 86_400


@pytest.fixture
def restored_after(work):
    """Lets days pass with no worker, finishes a restore, and then lets the worker do all that is due."""

    def run(days):
        Installation.objects.create(key_mark="", restore_unfinished=True)
        with time_machine.travel(timezone.now() + timedelta(days=days)):
            said = "\n".join(hold_back_after_restore())
        work(days * DAY)
        work(60, times=2)
        drop_expired()
        trash_cleared()
        return said

    return run


def test_overdue_rules_are_dropped_and_later_ones_stay(space, restored_after, work):
    overdue = space.new_session(lifecycleStrategies=[rule(idle=DAY), rule(ttl=20 * DAY)])
    later = space.new_session(lifecycleStrategies=[rule(ttl=20 * DAY)])
    assert "rules of 1 session no longer delete" in restored_after(10)
    assert [each.get().status_code for each in (overdue, later)] == [200, 200]
    work(10 * DAY)
    assert hold_back_after_restore() == []
    assert [each.get().status_code for each in (overdue, later)] == [404, 404]


@pytest.mark.parametrize("has_begun", [True, False])
def test_a_rule_that_extracts_and_deletes_only_extracts(space, restored_after, has_begun):
    session = space.new_session(lifecycleStrategies=[rule("extract_memories", eventCount=1)])
    session.say("I live in Oslo.")
    if has_begun:
        lifecycle.run_due_strategies()
    assert "held back" in restored_after(1)
    assert (session.texts(), space.known()) == (["I live in Oslo."], ["I live in Oslo."])
    ok(session.patch(body={"lifecycleStrategies": ok(session.get())["lifecycleStrategies"]}))


@pytest.mark.parametrize("delay", [0, 30])
def test_the_trash_waits_again(space, session, restored_after, work, delay):
    ok(space.patch(body={"purgeAfterDays": delay}))
    other = space.new_session()
    session.delete()
    other.delete()
    assert "starts again for 2 sessions" in restored_after(40)
    ok(session.post("restore/"))
    work(30 * DAY)
    assert other.post("restore/").status_code == 409


def test_store_items_and_dynamiq_sessions_stay(space, restored_after):
    store = MemoryUIStore(space.id)
    dynamiq = Dynamiq(space, space.id)
    store.put(("cache",), "quote", {"text": "Soon over"}, ttl=1)
    dynamiq.turn("Hello")
    dynamiq.clear()
    said = restored_after(1)
    assert ("1 store item" in said, "Dynamiq" in said) == (True, True)
    assert (store.get(("cache",), "quote").value, dynamiq.texts()) == ({"text": "Soon over"}, ["Hello", "fine"])


@pytest.mark.parametrize("into", ["a new space", "its own space"])
def test_an_archive_holds_back_overdue_deletions_and_says_so(space, archive, restore, work, into):
    space.new_session("due", lifecycleStrategies=[rule(idle=DAY)]).say("Due")
    trashed = space.new_session("trashed")
    trashed.say("Trashed")
    trashed.delete()
    content = archive(space)
    work(40 * DAY)
    work(40 * DAY, times=2)
    copy, report = restore(content, space if into == "its own space" else None)
    work(60, times=2)
    assert "Dropped the rule" in str(report.notes)
    assert "purge was overdue are held back" in str(report.notes)
    assert first_session(copy, "due").texts() == ["Due"]
    back = Session.objects.get(space=copy.id, participant="trashed")
    ok(copy.post(f"sessions/{back.id}/restore/"))
    assert first_session(copy, "trashed").texts() == ["Trashed"]


def test_it_says_that_old_log_entries_still_go(space, restored_after):
    ok(space.post("search/", {"query": "x", "mode": "keyword"}))
    assert restored_after(20).startswith("Entries of the audit log and the recall log")
