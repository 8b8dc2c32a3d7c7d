"""Tests of the adapters with the real OpenAI Agents SDK and Pydantic AI, a real server and a played model."""

import json
import uuid

import pytest

from memoryui_client import MemorySpace, Session, _transport
from tests.support.environments import Interpreter, RemoteError, python_of
from tests.support.loopback import Answer, Loopback
from tests.support.server import REPOSITORY

_PROGRAM = """
import asyncio, agents, pydantic_ai
from pydantic_ai import messages
from memoryui_client.openai_agents import MemoryUISession
from memoryui_client.pydantic_ai import MemoryUIHistory

run = asyncio.new_event_loop().run_until_complete
as_json = messages.ModelMessagesTypeAdapter.dump_json

def weather(city: str) -> str:
    return "Sunny, 21 degrees"

sdk_agent = agents.Agent(name="Guide", model="gpt-5", tools=[agents.function_tool(weather)])
pydantic_agent = pydantic_ai.Agent("openai:gpt-5", system_prompt="Be brief.", tools=[weather])

async def ask_agents(key, text):
    session = MemoryUISession(SPACE, key, participant="pat")
    return (await agents.Runner.run(sdk_agent, text, session=session)).final_output

async def ask_pydantic(key, text):
    history = MemoryUIHistory(SPACE, key, participant="pat")
    result = await pydantic_agent.run(text, message_history=await history.load())
    await history.append(result.new_messages())
    return result.output
"""
TURNS = ["I live in Lisbon.", "How is the weather?", "Thank you."]


class Model(Loopback):
    """Plays OpenAI's Responses API. It reasons before each step, and calls each tool when asked about the weather."""

    def answer(self, call):
        number = len(self.calls)
        output = [{"type": "reasoning", "id": f"rs_{number}", "summary": [], "encrypted_content": f"sealed-{number}"}]
        if "weather?" in str(call.json["input"][-1].get("content")):
            for tool in call.json["tools"]:
                ids = {"id": f"fc_{number}_{tool['name']}", "call_id": f"call_{number}_{tool['name']}"}
                output.append({"type": "function_call", "name": tool["name"], "arguments": '{"city": "home"}', **ids})
        else:
            content = [{"type": "output_text", "text": f"Reply {number}.", "annotations": []}]
            reply = {"type": "message", "id": f"msg_{number}", "role": "assistant", "status": "completed"}
            output.append({**reply, "content": content})
        response = {"id": f"resp_{number}", "object": "response", "created_at": 1, "model": "gpt-5"}
        return Answer({**response, "status": "completed", "output": output})

    @property
    def prompt(self):
        return json.dumps(self.calls[-1].json["input"])


@pytest.fixture(scope="module")
def played():
    with Model() as server:
        yield server


@pytest.fixture
def model(played):
    played.calls.clear()
    return played


@pytest.fixture(scope="module")
def space(live):
    with _transport.using(_transport.Connection(f"{live.url}/api/v2", live.keys["owner"], 60)):
        yield MemorySpace.create()


@pytest.fixture(scope="module")
def python(live, played, space):
    environment = {
        "PYTHONPATH": str(REPOSITORY / "client"),
        "MEMORYUI_ENDPOINT": f"{live.url}/api/v2",
        "MEMORYUI_API_KEY": live.keys["editor"],
        "OPENAI_BASE_URL": f"{played.origin}/v1",
        "OPENAI_API_KEY": "played",
        "OPENAI_AGENTS_DISABLE_TRACING": "1",
        "OTEL_SDK_DISABLED": "true",
    }
    with Interpreter(python_of("providers"), **environment) as interpreter:
        interpreter(f"SPACE = {space.id!r}\n{_PROGRAM}")
        yield interpreter


@pytest.fixture
def key():
    return uuid.uuid4().hex


def session_of(space, key):
    (session,) = Session.list(space.id, deduplication_key=key)
    return session


def event_with(session, text):
    (event,) = [each for each in session.events() if text in json.dumps(each.body)]
    return event


def correct(session, old, new):
    event = event_with(session, old)
    session.update_event(event.sequence_id, json.loads(json.dumps(event.body).replace(old, new)))


@pytest.mark.parametrize(("framework", "event_count"), [("agents", 12), ("pydantic", 8)])
def test_a_conversation_is_recorded_once_and_the_model_gets_its_corrections(
    python, model, space, key, framework, event_count
):
    def ask(text):
        return python(f"run(ask_{framework}({key!r}, {text!r}))")

    assert [ask(text) for text in TURNS] == ["Reply 1.", "Reply 3.", "Reply 4."]
    session = session_of(space, key)
    assert len(session.events()) == event_count
    assert [event_with(session, text).emitter_id for text in TURNS] == ["pat"] * 3
    assert event_with(session, "Sunny").event_type == "tool_output"
    for text in [*TURNS, "Sunny", "Reply 1.", "Reply 3.", "sealed-1", "sealed-2", "sealed-3"]:
        assert model.prompt.count(text) == 1
    assert ("Be brief." in model.prompt) == (framework == "pydantic")

    correct(session, "Reply 3.", "It is sunny.")
    ask("Again.")
    assert "It is sunny." in model.prompt
    assert "sealed-1" in model.prompt
    assert not [old for old in ("Reply 3.", "msg_3", "sealed-3", "sealed-4") if old in model.prompt]

    correct(session, "Lisbon", "Porto")
    session.delete_event(event_with(session, "Sunny, 21").sequence_id)
    space.redact("Thank you", "session", session_id=session.id)
    ask("Where do I live?")
    assert "I live in Porto." in model.prompt
    assert not [old for old in ("Lisbon", "Sunny, 21", "call_2", "sealed-", "Thank you") if old in model.prompt]

    session.delete()
    ask("Hello again.")
    assert "Porto" not in model.prompt


@pytest.mark.parametrize("framework", ["agents", "pydantic"])
def test_a_conversation_goes_on_whatever_people_add_or_redact(python, model, space, key, framework):
    python(f"run(ask_{framework}({key!r}, 'I live in Lisbon.'))")
    session = session_of(space, key)
    for role in ("user", "assistant", "system"):
        session.post_event({"role": role, "content": f"Added as {role}."}, {"type": "agent"})
    session.post_event({"role": "user", "parts": [{"text": "Another shape."}]}, {"type": "user", "id": "pat"})
    for text in (str(session.created_at.year), "complete", "stop"):  # Pydantic AI's own fields hold these.
        space.redact(text, "session", session_id=session.id)

    python(f"run(ask_{framework}({key!r}, 'Go on.'))")
    sent = [item for item in model.calls[-1].json["input"] if "role" in item and item.get("content") != "Be brief."]
    assert [item["role"] for item in sent] == ["user", "assistant", "user", "assistant", "system", "user"]
    assert all(text in model.prompt for text in ("Lisbon", "Reply 1.", "as user", "as assistant", "as system"))


def test_the_sdks_session_stores_limits_pops_and_clears(python, space, key):
    items = [
        {"type": "compaction", "id": "cmp_1", "encrypted_content": "sealed"},
        {"role": "assistant", "content": "Welcome."},
        {"role": "user", "content": "Weather?"},
        {"type": "reasoning", "id": "rs_1", "summary": []},
        {"type": "function_call", "id": "fc_1", "call_id": "c1", "name": "weather", "arguments": "{}"},
        {"type": "function_call_output", "call_id": "c1", "output": "Sunny"},
        {"role": "assistant", "content": "Sunny."},
    ]
    python(f"session = MemoryUISession(SPACE, {key!r}, participant='pat')")
    assert python("isinstance(session, agents.Session)")
    assert python("[run(session.get_items()), run(session.pop_item())]") == [[], None]
    python(f"run(session.add_items({items!r}))")
    assert [event.body for event in session_of(space, key).events()] == items
    for limit, count in [(None, 7), (99, 7), (4, 4), (3, 1), (2, 1), (1, 1), (0, 0), (-1, 0)]:
        assert python(f"run(session.get_items({limit}))") == items[7 - count :]
    python("session.session_settings = agents.SessionSettings(limit=1)")
    assert python("run(session.get_items())") == items[-1:]

    python("async def together(*calls): return await asyncio.gather(*calls)")
    popped = python("run(together(session.pop_item(), session.pop_item()))")
    assert popped in (items[-2:], items[:-3:-1])
    with pytest.raises(RemoteError, match="belongs to another participant"):
        python(f"run(MemoryUISession(SPACE, {key!r}, participant='sam').get_items())")
    with pytest.raises(RemoteError, match="each a dict"):
        python("run(session.add_items(['Hello']))")

    python("run(session.clear_session())")
    python(f"run(together(session.add_items({items[2:3]!r} * 201), session.add_items({items[2:3]!r})))")
    assert python("run(session.get_items(999))") == items[2:3] * 202


def test_the_sdk_resumes_a_run_after_an_approval(python, model, space, key):
    output = python(f"""
agent = sdk_agent.clone(tools=[agents.function_tool(weather, needs_approval=True)])
session = MemoryUISession(SPACE, {key!r}, participant="pat")
paused = run(agents.Runner.run(agent, "The weather?", session=session))
state = paused.to_state()
state.approve(paused.interruptions[0])
run(agents.Runner.run(agent, state, session=session)).final_output
""")
    assert output == "Reply 2."
    kinds = [event.body.get("type") for event in session_of(space, key).events()]
    assert kinds[1:] == ["reasoning", "function_call", "function_call_output", "reasoning", "message"]


@pytest.mark.parametrize("other_tools", ["", "weather"])
def test_pydantic_ai_resumes_a_run_with_deferred_results(python, model, key, other_tools):
    assert python(f"""
booking = pydantic_ai.Tool(weather, name="book", requires_approval=True)
outputs = [str, pydantic_ai.DeferredToolRequests]
agent = pydantic_ai.Agent("openai:gpt-5", tools=[booking, {other_tools}], output_type=outputs)
history = MemoryUIHistory(SPACE, {key!r}, participant="pat")
paused = run(agent.run("The weather?"))
run(history.append(paused.new_messages()))
loaded = run(history.load(pending_calls=True))
as_json(loaded) == as_json(paused.all_messages())
""")
    assert "call_1_book" not in python("repr(run(history.load()))")
    assert python("""
approval = pydantic_ai.DeferredToolResults(approvals={"call_1_book": True})
resumed = run(agent.run(message_history=loaded, deferred_tool_results=approval))
run(history.append(resumed.new_messages()))
as_json(run(history.load())) == as_json(paused.all_messages() + resumed.new_messages())
""")


def test_pydantic_ai_gets_back_its_opening_and_its_files(python, key):
    assert python(f"""
picture = messages.BinaryImage(bytes(range(256)), media_type="image/png")
written = [
    messages.ModelRequest([messages.SystemPromptPart("Be brief.")]),
    messages.ModelResponse([messages.TextPart("Welcome.")]),
    messages.ModelRequest([messages.UserPromptPart(["What is this?", picture])]),
]
history = MemoryUIHistory(SPACE, {key!r}, participant="pat")
run(history.append(written))
run(history.load()) == written
""")
