"""Tests Dynamiq's own client against a live server."""

import json

import pytest

from tests.connectors.protocols.clients.conftest import interpreter
from tests.support.fake_llm import completion
from tests.support.protocols import first_session

_AGENT = """
from dynamiq.nodes.agents import Agent
from dynamiq.nodes.llms import OpenAI

def ask(question, mode="DEFAULT"):
    model = OpenAI(connection=connections.OpenAI(url=model_url, api_key="none"), model="gpt-4o-mini")
    agent = Agent(llm=model, memory=memory, memory_limit=2 if mode == "DEFAULT" else 9, inference_mode=mode)
    return agent.run({"input": question, "user_id": "pat", "session_id": "s"}).output["content"]
"""
_COMMAND = """
from click.testing import CliRunner
from dynamiq.cli.commands.utils import cli

def command(*arguments):
    place = {"DYNAMIQ_API_BASE_URL": connection.url + "/", "DYNAMIQ_PROJECT_ID": "any"}
    place |= {"DYNAMIQ_API_HOST": None, "DYNAMIQ_API_TOKEN": connection.api_key}
    result = CliRunner(env=place).invoke(cli, ["memory", *arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output
"""


@pytest.fixture(scope="module")
def started(live):
    with interpreter("dynamiq", live) as run:
        yield run


@pytest.fixture
def run(started, snippet, llm):
    assert started(snippet("dynamiq")) == "I live in Lisbon."
    started(f"model_url = {llm.url!r}\n{_AGENT}\n{_COMMAND}")
    return started


def test_five_turns_hold_each_message_once_and_a_correction_reaches_the_next_prompt(run, space, llm):
    answer = "Thought: ok\nAnswer: fine"
    llm.default = completion(answer)
    questions = ["One", "yes", "yes", "I live in Lisbon.", "Where do I live?"]
    assert [run(f"ask({each!r})") for each in questions[:4]] == ["fine"] * 4
    session = first_session(space)
    session.rewrite(6, "I live in Porto.")
    run(f"ask({questions[4]!r})")
    prompt = json.dumps(llm.calls[-1].json["messages"][1:])
    assert ("Porto" in prompt, "Lisbon" in prompt, "yes" in prompt) == (True, False, False)
    events = session.items("events/")
    said = [each["body"]["content"] for each in events]
    questions[3] = "I live in Porto."
    assert [each if isinstance(each, str) else each[0]["text"] for each in said] == [
        t for q in questions for t in (q, answer)
    ]
    assert [each.get("aside") for each in events] == ["trimmed"] * 6 + [None] * 4


def test_an_agent_that_calls_functions(run, space, llm):
    def final_answer(call):
        reply = completion(None, "tool_calls")
        arguments = json.dumps({"thought": "ok", "answer": "A quokka."})
        function = {"name": "provide_final_answer", "arguments": arguments}
        calls = [{"id": f"call{len(llm.calls)}", "type": "function", "function": function}]
        reply.body["choices"][0]["message"]["tool_calls"] = calls
        return reply

    llm.default = final_answer
    assert [run(f"ask('Turn {n}', 'FUNCTION_CALLING')") for n in range(3)] == ["A quokka."] * 3
    assert [each["body"]["role"] for each in first_session(space).items("events/")] == ["user", "assistant", "tool"] * 3


def test_the_command(run, live, space):
    assert "I live in Lisbon." in run(f"command('items', '{space.id}', '--user-id', 'user-1')")
    run(f"command('clear', '{space.id}', '--user-id', 'user-1', '--session-id', 'session-1', '--yes')")
    assert space.items("sessions/") == []
    made = json.loads(run("""command('create', '{"name": "Made by a command"}')"""))["id"]
    assert all("Made by a command" in run(each) for each in ("command('list')", f"command('get', '{made}')"))
    run(f"command('delete', '{made}', '--yes')")
    assert live.api().get(f"{made}/").status_code == 404
