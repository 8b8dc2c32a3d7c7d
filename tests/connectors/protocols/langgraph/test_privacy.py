"""Tests that purging, redaction, erasure and archives cover what a LangGraph agent has saved."""

import json

import pytest

from memoryui_client import ClientError
from memoryui_client.langgraph import MemoryUISaver, MemoryUIStore
from privacy.services.erasure import carry_out_erasures
from sessions.services.trash import purge_trash
from tests.connectors.exports.test_archive import members
from tests.connectors.protocols.langgraph.conftest import newest, on_path
from tests.support.api import ok
from tests.support.graphs import Chat, DeltaChat, chain, config, echo, held, say
from tests.support.traces import columns_holding


def noting(state):
    return {**echo(state), "notes": {"last": state["messages"][-1].content, "odd": [float("nan"), b"\0", {1: 2}]}}


@pytest.mark.parametrize(("state", "node"), [(Chat, noting), (DeltaChat, echo)])
def test_a_redacted_text_leaves_every_checkpoint(space, saver, store, state, node):
    graph = chain(node, state=state, saver=saver)
    say(graph, "My code is zq7marker.", "ok", where=config(topic="zq7marker"))
    store.put(("n",), "k", {"code": "zq7marker"})
    ok(space.post("redact/", {"text": "zq7marker", "scope": "space"}))
    assert columns_holding("zq7marker") == set()
    say(graph, "more")
    assert held(graph) == on_path(space)
    assert (held(graph)[0], store.get(("n",), "k").value) == ("My code is [redacted].", {"code": "[redacted]"})
    assert "zq7marker" not in str(list(graph.get_state_history(config())))


def test_a_run_in_flight_does_not_bring_a_redacted_message_back(space, graph, saver):
    def redact(state):
        ok(space.post("redact/", {"text": "zq7marker", "scope": "space"}))
        return echo(state)

    say(graph, "zq7marker")
    say(chain(redact, saver=saver), "next", durability="sync")
    assert (columns_holding("zq7marker"), held(graph)[0]) == (set(), "[redacted]")


def test_erasure_takes_threads_and_items_and_a_run_in_flight_cannot_undo_it(space, graph, saver, store):
    def erase(state):
        ok(space.post("erase/", {"participant": "zq7marker@example.com"}), 202)
        return echo(state)

    theirs = config(user="zq7marker@example.com")
    say(chain(noting, saver=saver), "I am zq7marker", where=theirs)
    store.put(("users", "zq7marker@example-com"), "k", {"text": "Likes tea"})
    store.put(("old", "zq7marker@example-com"), "k", {"text": "Was deleted"})
    store.delete(("old", "zq7marker@example-com"), "k")
    store.put(("users", "bob"), "k", {"text": "Likes coffee"})
    export = space.get("erase/export/", participant="zq7marker@example.com")
    assert json.loads(b"".join(export))["agentStates"][0]["values"]["notes"]["last"] == "I am zq7marker"
    with pytest.raises(ClientError, match="erased"):
        say(chain(erase, saver=saver), "bye", where=theirs, durability="sync")
    assert (held(graph), store.list_namespaces()) == ([], [("users", "bob")])
    carry_out_erasures()
    assert columns_holding("zq7marker") == set()
    say(graph, "I am back", where=theirs)
    assert held(graph) == ["I am back", "echo: I am back"]


def test_someone_is_erased_from_a_thread_that_another_keeps(space, saver):
    graph = chain(lambda _: {"messages": [("assistant", "ok")]}, saver=saver)
    say(graph, "hello", where=config(user="bob"))
    say(graph, "I am zq7marker", where=config(user="zq7marker"))
    ok(space.post("erase/", {"participant": "zq7marker"}), 202)
    carry_out_erasures()
    assert (columns_holding("zq7marker"), held(graph)) == (set(), ["hello", "ok", "[erased]", "ok"])
    say(graph, "more", where=config(user="bob"))
    assert on_path(space) == ["hello", "ok", "ok", "more", "ok"]


def test_a_restored_thread_goes_on_and_a_purged_one_is_gone(space, graph):
    say(graph, "zq7marker")
    session = newest(space)
    session.delete()
    assert held(graph) == []
    ok(session.post("restore/"))
    assert len(held(graph)) == 2
    ok(space.patch(body={"purgeAfterDays": 0}))
    session.delete()
    purge_trash()
    assert columns_holding("zq7marker") == set()


def test_an_agent_resumes_from_a_restored_archive(space, saver, store, archive, restore):
    graph = chain(noting, saver=saver)
    say(graph, "one", "two")
    newest(space).rewrite(0, "uno")
    store.put(("n",), "k", {"text": "Likes tea", "n": 1}, ttl=60)
    packed = archive(space)
    copy, report = restore(packed)
    assert report.problems == []
    for name in ("threads.jsonl", "items.jsonl"):  # The first line has an id, which is taken on this server.
        assert members(archive(copy))[name].splitlines()[1:] == members(packed)[name].splitlines()[1:]
    resumed = chain(noting, saver=MemoryUISaver(copy.id))
    say(resumed, "three")
    assert held(resumed) == on_path(copy) == [*held(graph), "three", "echo: three"]
    assert MemoryUIStore(copy.id).get(("n",), "k").value == {"text": "Likes tea", "n": 1}
