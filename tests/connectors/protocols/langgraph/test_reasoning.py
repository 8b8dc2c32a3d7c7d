"""Tests that a LangGraph agent does not read signed reasoning that a correction has made invalid."""

import pytest
from langchain_core.messages import AIMessage

from memoryui_client.langgraph import MemoryUISaver
from tests.connectors.protocols.langgraph.conftest import newest
from tests.support.api import ok
from tests.support.graphs import Chat, DeltaChat, chain, config, say

THINKING = {"type": "thinking", "thinking": "Hm", "signature": "c2lnbmVk"}


def think(state):
    return {"messages": [AIMessage([THINKING, {"type": "text", "text": f"reply {len(state['messages'])}"}])]}


def signed(graph):
    replies = graph.get_state(config()).values["messages"][1::2]
    assert all(reply.text for reply in replies)
    return [THINKING in reply.content for reply in replies]


@pytest.mark.parametrize("state", [Chat, DeltaChat])
def test_thinking_after_a_correction_is_left_out_of_every_later_read(space, saver, state):
    graph = chain(think, state=state, saver=saver)
    say(graph, "one", "two", "three")
    session = newest(space)
    assert signed(graph) == [True, True, True]
    session.rewrite(2, "dos")
    assert signed(graph) == [True, False, False]
    say(graph, "four")
    assert (
        signed(graph) == signed(chain(think, state=state, saver=MemoryUISaver(space.id))) == [True, False, False, True]
    )
    stored = session.items("events/")[1::2]
    assert [(each["body"]["content"][0], each["version"]) for each in stored] == [(THINKING, 1)] * 4


def test_so_is_thinking_from_a_run_that_had_read_the_old_words(space, saver):
    def correct(state):
        body = {"role": "assistant", "content": [THINKING, {"type": "text", "text": "corrected"}]}
        ok(newest(space).patch("events/1/", {"body": body}))
        return {}

    graph = chain(think, saver=saver)
    say(graph, "one")
    newest(space).rewrite(0, "uno")
    say(chain(correct, think, saver=saver), "two", durability="sync")
    assert signed(graph) == [False, False]
    assert graph.get_state(config()).values["messages"][1].text == "corrected"


def test_so_is_thinking_after_a_redaction(space, saver):
    graph = chain(think, saver=saver)
    say(graph, "one", "zq7marker")
    ok(space.post("redact/", {"text": "zq7marker", "scope": "space"}))
    assert signed(graph) == [True, False]
