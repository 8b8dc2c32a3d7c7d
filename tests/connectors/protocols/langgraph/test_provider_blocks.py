"""Tests checks and redaction on a live agent whose messages hold a provider's own blocks."""

from langchain_core.messages import AIMessage, ToolMessage

from tests.connectors.protocols.langgraph.conftest import newest
from tests.support.graphs import chain, config, held, say
from tests.workbench.test_shapes_in_checks import FOUND, SEARCH, THINKING, fix_all, text, use
from workbench.models import Finding
from workbench.services import inspection


def agent_that_says(saver, *messages):
    graph = chain(lambda _: {"messages": list(messages)}, saver=saver)
    say(graph, "When is high tide?")
    inspection.inspect_sessions()
    return graph


def test_a_hosted_tool_is_no_finding(saver):
    agent_that_says(saver, AIMessage([SEARCH, FOUND, text("At noon.")]), AIMessage("More?"))
    assert not Finding.objects.exists()


def test_a_fix_takes_the_call_from_both_of_its_places_and_leaves_the_rest(space, saver, editor):
    calls = [{"id": call_id, "name": "look", "args": {}} for call_id in "ab"]
    reply = AIMessage([THINKING, SEARCH, FOUND, use("a"), use("b")], tool_calls=calls)
    graph = agent_that_says(saver, reply, ToolMessage("Calm", tool_call_id="b"), AIMessage("Calm."))
    fix_all(editor, space, newest(space))
    fixed = graph.get_state(config()).values["messages"][1]
    assert newest(space).texts()[1] == [THINKING, SEARCH, FOUND, use("b")]
    assert fixed.content == [SEARCH, FOUND, use("b")]  # An agent is not given a corrected message's signed reasoning.
    assert [call["id"] for call in fixed.tool_calls] == ["b"]


def test_a_redaction_takes_signed_reasoning_from_the_agent_too(space, saver, redact):
    graph = agent_that_says(saver, AIMessage([{**THINKING, "thinking": "She lives in Faro."}, text("At noon.")]))
    redact("Faro")
    assert held(graph) == newest(space).texts() == ["When is high tide?", [text("At noon.")]]
