"""Tests of the LangGraph saver against a real server, with LangGraph's own conformance suite."""

import asyncio

import pytest
from langgraph.checkpoint.conformance import checkpointer_test, validate

from memoryui_client import _transport
from memoryui_client.langgraph import MemoryUISaver, MemoryUIStore
from tests.support.graphs import DeltaChat, chain, config, echo
from tests.support.server import eventually


@pytest.fixture(autouse=True)
def configured(live, monkeypatch):
    monkeypatch.setattr(_transport, "_configured", _transport.Connection(f"{live.url}/api/v2", live.keys["owner"], 60))


def test_the_saver_passes_all_81_conformance_tests(live):
    @checkpointer_test(name="MemoryUISaver")
    async def saver():
        yield MemoryUISaver(live.api().new_space().id)

    results = asyncio.run(validate(saver)).results.values()
    assert [failure for each in results for failure in each.failures] == []
    assert sum(each.tests_passed for each in results) == 81


def test_async_graphs_run_side_by_side_and_memories_are_extracted(live):
    space = live.api().new_space()

    async def remember(state, config, *, store):
        await store.aput(("said", config["configurable"]["user_id"]), "last", {"text": state["messages"][-1].content})

    graph = chain(remember, echo, state=DeltaChat, saver=MemoryUISaver(space.id), store=MemoryUIStore(space.id))

    async def talk(user):
        for text in ("I am vegan.", "Hello", f"Bye from {user}"):
            last = await graph.ainvoke({"messages": [("user", text)]}, config(user, user))
        return len(last["messages"])

    async def all_of_them():
        return await asyncio.gather(*map(talk, "abcd"))

    assert asyncio.run(all_of_them()) == [6] * 4
    [session] = space.items("sessions/", participants="a")
    assert len(space.at(f"sessions/{session['id']}/").texts()) == 6
    space.post(f"sessions/{session['id']}/extract/")
    eventually(lambda: space.known(participant="a") == ["Bye from a", "I am vegan."])
