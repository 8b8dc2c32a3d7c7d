"""Tests of automatic extraction."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from memories.models import QueuedSession
from sessions.models import Session
from spaces.models import Space
from tests.support.api import ok, rule
from tests.support.loopback import Answer
from tests.support.protocols import Mem0

LISBON = "I live in Lisbon."
DAY = 86_400


@pytest.fixture
def space(api):
    return api.new_space(autoExtract=True)


def test_it_is_off_in_the_api_and_ticked_in_the_dashboard(api, owner, cast):
    plain = api.new_space().data
    assert (plain["autoExtract"], plain["approveMemories"]) == (False, False)
    url = f"/teams/{plain['tenantId']}/spaces/new/"
    assert owner.get(url).context["form"]["auto_extract"].value() is True
    owner.post(url, {"name": "Ticked", "auto_extract": "on"})
    assert Space.objects.get(name="Ticked").auto_extract


def test_a_session_is_read_once_it_is_quiet_and_all_its_pauses_make_one_run(space, session, work):
    session.say(LISBON)
    work(20)
    session.say("Hello.")
    work(20)
    assert space.known() == []
    assert ok(space.get("status/"))["pendingExtractions"] == 1
    work(11)
    assert space.known() == [LISBON]
    session.say("I work at Acme.")
    work(31)
    [run] = space.items("runs/")
    assert run.items() >= {"kind": "auto", "status": "succeeded", "events": 3, "kept": 2}.items()
    assert ok(space.get("status/"))["pendingExtractions"] == 0
    ok(session.get())


def test_a_session_that_never_goes_quiet_is_read_now_and_then(space, session, work, settings):
    settings.AUTO_EXTRACT_SECONDS = 10
    session.say(LISBON)
    for _ in range(12):
        work(9)
        session.say("And?")
    assert space.known() == [LISBON]


def test_an_append_gains_no_query(api, session):
    def count_queries(target):
        target.say("Hello.")
        with CaptureQueriesContext(connection) as queries:
            target.say(LISBON)
        return len(queries)

    assert count_queries(session) == count_queries(api.new_space().new_session())


def test_switching_it_on_reads_the_last_day_and_switching_it_off_stops_it(api, work):
    space = api.new_space()
    space.new_session("old").say("I live in Oslo.")
    work(2 * DAY)
    session = space.new_session()
    session.say(LISBON)
    ok(space.patch(body={"autoExtract": True}))
    work(31)
    session.say("I work at Acme.")
    ok(space.patch(body={"autoExtract": False}))
    work(31)
    assert space.known() == [LISBON]


def test_a_deleted_session_is_read_only_when_it_is_restored(space, session, work):
    session.say(LISBON)
    ok(session.delete(), 204)
    work(31)
    assert space.items("runs/") == []
    ok(session.post("restore/"))
    work(31)
    assert space.known() == [LISBON]


def test_a_session_that_a_rule_deletes_is_read_before_it_is_purged(space, work):
    ok(space.patch(body={"purgeAfterDays": 0}))
    session = space.new_session(lifecycleStrategies=[rule(idle=5)])
    session.say(LISBON)
    work(6)
    work(300)
    assert space.known() == [LISBON]
    assert Session.objects.get(id=session.id).purged_at


def test_a_rule_that_deletes_does_not_read_it_all_again(space, work, model):
    session = space.new_session(lifecycleStrategies=[rule("extract_memories", {"agentId": "a"}, idle=60)])
    session.say(LISBON)
    work(31, times=2)
    assert session.get().status_code == 404
    assert [each["agentId"] for each in space.items("memories/")] == ["a"]
    assert len(model.calls) == 1


@pytest.mark.parametrize("why", ["off the record", "no long-term memory", "erased"])
def test_what_must_not_be_remembered_is_not_read(space, session, work, why):
    session.say(LISBON)
    if why == "off the record":
        Session.objects.update(off_record=True)
    elif why == "erased":
        ok(space.post("erase/", {"participant": "pat"}), 202)
    else:
        ok(space.patch(body={"longTermMemory": False}))
    work(31)
    assert space.items("runs/") == []
    assert ok(space.get("status/"))["pendingExtractions"] == 0


def test_a_fork_gets_a_run_only_for_words_of_its_own(space, session, work):
    session.say(LISBON)
    work(31)
    fork = session.fork(0)
    work(31)
    assert len(space.items("runs/")) == 1
    assert ok(space.post("extract/"), 202)["queued"] == 0
    fork.say("I work at Acme.")
    work(31)
    assert space.known() == [LISBON, "I work at Acme."]


def test_a_message_is_not_read_while_it_is_streamed(space, session, work):
    session.append({"role": "user", "content": "I live in Lis", "in_progress": True})
    work(31)
    assert space.known() == []
    session.rewrite(0, LISBON)
    work(31)
    assert space.known() == [LISBON]


def test_what_an_agent_has_had_extracted_is_not_read_twice(space, work):
    Mem0(space).add(LISBON, infer=True, user_id="pat")
    work(31, times=2)
    assert [run["kind"] for run in space.items("runs/")] == ["agent"]
    assert not QueuedSession.objects.exists()


def test_a_failing_model_is_not_asked_at_every_pause(space, session, work, model):
    model.script = [Answer({}, 401)]
    for _ in range(3):
        session.say(LISBON)
        work(31)
    assert len(model.calls) == 1
    work(300)
    assert space.known() == ["Lives in Lisbon"]
    assert len(space.items("runs/")) == 1


def test_an_import_is_read_and_its_memories_wait_for_approval_if_the_space_says_so(space, load, work):
    ok(space.patch(body={"approveMemories": True}))
    load([{"messages": [{"role": "user", "content": LISBON}]}], participant="pat")
    work(31)
    assert (space.known(), space.known("pending")) == ([], [LISBON])
