"""Extraction through the real worker."""

import threading

import pytest

import memoryui_client as client
from memoryui_client import Memory, MemorySpace, Run, Session
from tests.live.test_concurrency import race, statuses
from tests.support.api import rule
from tests.support.fake_llm import a_simple_model
from tests.support.server import eventually


@pytest.fixture
def space(live):
    return live.api().new_space()


def test_killing_the_worker_mid_run_loses_no_session_and_doubles_no_memory(live, space, llm):
    release = threading.Event()
    llm.script = [a_simple_model, lambda call: release.wait(60) and None]
    llm.default = a_simple_model
    space.use_llm(llm)
    session = space.new_session(lifecycleStrategies=[rule("extract_memories", eventCount=2)])
    session.say("My dog is Rex. " + "filler " * 600)
    session.say("I live in Lisbon. " + "filler " * 600)
    eventually(lambda: len(llm.calls) == 2)
    assert (session.get().status_code, space.known()) == (200, ["Has a dog called Rex"])
    live.child("worker").kill()
    eventually(lambda: session.get().status_code == 404)
    release.set()
    assert space.known() == ["Has a dog called Rex", "Lives in Lisbon"]
    assert [len(each["sources"]) for each in space.items("memories/")] == [1, 1]


def test_slow_models_do_not_starve_the_lifecycle(space, llm):
    release = threading.Event()
    llm.default = lambda call: release.wait(60) and a_simple_model(call)
    space.use_llm(llm)
    for number in range(10):
        space.new_session(f"p{number}", lifecycleStrategies=[rule("extract_memories", eventCount=1)]).say(
            "I live in Faro."
        )
    eventually(lambda: len(llm.calls) >= 3)
    expiring = space.new_session(lifecycleStrategies=[rule(ttl=1)])
    eventually(lambda: expiring.get().status_code == 404)
    assert space.known() == []
    release.set()
    eventually(lambda: len(space.known()) == 10)


def test_parallel_adds_of_one_fact_give_one_memory(space):
    responses = race(lambda _: space.post("memories/", {"participant": "pat", "content": "Is vegan"}))
    assert statuses(responses) == [200] * 15 + [201]
    assert space.known() == ["Is vegan"]


def test_the_client_extracts_reads_and_corrects_memories(live, llm):
    client.configure(f"{live.url}/api/v2", live.keys["owner"])
    llm.default = a_simple_model
    space = MemorySpace.create(llm_model_name="tiny", llm_base_url=llm.url)
    space.update(window_size=1)
    session = Session.create(space.id, ["pat"])
    for text in ("I live in Lisbon.", "Bye."):
        session.post_event({"content": text}, {"type": "user", "id": "pat"})
    run = session.extract().wait(60)
    assert (run.status, run.kept, Run.get(space.id, run.id)) == ("succeeded", 1, run)
    with pytest.raises(client.ConflictError):
        run.retry()

    [memory] = Memory.list(space.id, participant="pat", state="active")
    assert (memory.sources[0].session_id, memory.sources[0].quote) == (session.id, "live in Lisbon")
    stale = Memory.get(space.id, memory.id)
    memory.update("Lives in Sintra", reason="Closer")
    with pytest.raises(client.ConflictError):
        stale.reject()
    memory.reject()
    memory.confirm()
    assert [each.action for each in memory.revisions()] == ["created", "edited", "rejected", "confirmed"]
    Memory.create(space.id, "pat", "Is vegan").delete()
    assert Memory.delete_all(space.id, "pat") == 1

    session.rebuild_summary().wait(60)
    assert session.summary().text == "I live in Lisbon."
    assert Run.list(space.id, status="failed") == []
