"""Tests the way from a wrong answer to its fix on LangGraph's own agent, with our saver and store."""

import json
import re
import warnings
from uuid import uuid4

import pytest
from langchain_core.language_models import BaseChatModel
from langchain_core.messages import AIMessage, SystemMessage, convert_to_openai_messages
from langchain_core.outputs import ChatGeneration, ChatResult
from langgraph.config import get_store
from langgraph.prebuilt import create_react_agent

from tests.connectors.protocols.langgraph.conftest import newest
from tests.support.api import ok
from tests.support.graphs import config, say

PROFILE = (("users", "pat"), "profile")


class PlayedModel(BaseChatModel):
    """Saves a home town and asks for its weather. To anything else it answers with the first town in its prompt."""

    prompts: list[str] = []
    _llm_type = "played"

    def bind_tools(self, *_, **__):
        return self

    def _generate(self, messages, *_, **__):
        prompt = json.dumps(convert_to_openai_messages(messages))
        self.prompts.append(prompt)
        town = re.search("Tartu|Porto", prompt)[0]
        reply = AIMessage(f"Try the riverside paths in {town}.")
        if messages[-1].content.startswith("I live in"):
            calls = [{"name": name, "args": {"town": town}, "id": str(uuid4())} for name in ("save_home", "weather")]
            reply = AIMessage("", tool_calls=calls)
        return ChatResult(generations=[ChatGeneration(message=reply)])


def save_home(town: str):
    """Remember where the user lives."""
    get_store().put(*PROFILE, {"text": f"Lives in {town}", "town": town, "turns": 0})
    return "Saved."


def weather(town: str):
    """The weather in a town."""
    return {"town": town, "forecast": f"Rain in {town}."}


class Agent:
    """Before each call of its model it reads the profile, and writes it back with a counter raised."""

    def __init__(self, saver, store):
        self.model = PlayedModel()
        self.meanwhile = lambda: None
        with warnings.catch_warnings(action="ignore"):
            self.graph = create_react_agent(
                self.model, [save_home, weather], prompt=self._prompt, checkpointer=saver, store=store
            )

    def _prompt(self, state, *, store):
        profile = store.get(*PROFILE)
        if profile is None:
            return state["messages"]
        self.meanwhile()
        store.put(*PROFILE, {**profile.value, "turns": profile.value["turns"] + 1})
        return [SystemMessage(json.dumps(profile.value)), *state["messages"]]

    def prompt_for(self, text, thread="first", meanwhile=lambda: None):
        """Take a turn, and return what the model was shown last."""
        self.meanwhile = meanwhile
        say(self.graph, text, where=config(thread), durability="sync")
        return self.model.prompts[-1]


@pytest.fixture
def agent(saver, store):
    return Agent(saver, store)


@pytest.fixture
def thread(agent, space):
    """The session of a turn in which the agent stored the mistake, passed it to a tool and repeated it in reply 4."""
    agent.prompt_for("I live in Tartu.")
    return newest(space)


def correct_the_cause(thread):
    """Ask why reply 4 names the town, and correct the likeliest cause. Returns the path of its echoes."""
    cause = thread.items("events/4/influences/", text="Tartu")[0]
    assert cause["text"] == "I live in Tartu."
    thread.rewrite(cause["sequenceId"], "I live in Porto.")
    return f"events/{cause['sequenceId']}/echoes/"


def test_the_next_turn_holds_no_trace_of_the_mistake_until_the_fix_is_undone(agent, thread, space):
    change = ok(thread.post(correct_the_cause(thread), {}))
    assert change["changed"] == 4  # The calls, the weather, the reply and the profile.
    prompt = agent.prompt_for("Where can I run?")
    assert "Tartu" not in prompt
    assert "Rain in Porto." in prompt
    assert "Tartu" not in agent.prompt_for("Where can I swim?", thread="second")

    ok(space.post(f"changes/{change['changeId']}/undo/", {}))
    prompt = agent.prompt_for("And where can I walk?")
    assert all(text in prompt for text in ("I live in Porto.", "Rain in Tartu.", "Lives in Tartu"))


def test_a_turn_that_began_before_the_fix_does_not_write_the_mistake_back(agent, thread, store):
    def put_right():
        ok(thread.post(correct_the_cause(thread), {}))

    assert "Lives in Tartu" in agent.prompt_for("Where can I run?", meanwhile=put_right)
    assert store.get(*PROFILE).value == {"text": "Lives in Porto", "town": "Porto", "turns": 2}

    # That turn's own reply was written after the fix, so it is a new echo.
    assert [each["sequenceId"] for each in thread.items("events/0/echoes/")] == [6]
    ok(thread.post("events/0/echoes/", {}))
    assert "Tartu" not in agent.prompt_for("And where can I walk?")
