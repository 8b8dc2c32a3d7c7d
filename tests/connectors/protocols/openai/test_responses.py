"""The Responses API, whose state the gateway holds."""

import pytest

from sessions.models import Event
from tests.connectors.protocols.openai.app import App, assistant, events_in, user
from tests.support.api import ok
from tests.support.fake_llm import output_message, response, streamed
from tests.support.loopback import Answer

THOUGHT = {"type": "reasoning", "id": "rs_1", "summary": [], "encrypted_content": "sealed"}
CALL = {"type": "function_call", "id": "fc_1", "call_id": "c1", "name": "weather", "arguments": "{}"}
RESULT = {"type": "function_call_output", "call_id": "c1", "output": "Sunny"}
ANSWER = output_message("msg_1", "Sunny in Paris.")
QUESTION = user("I live in Paris.")
REFERENCES = [{"type": "item_reference", "id": each["id"]} for each in (THOUGHT, CALL, ANSWER)]
# The second and third request of one conversation, in each way that clients have to continue it.
WAYS = {
    "by response id": (
        {"previous_response_id": "r1", "input": [RESULT]},
        {"previous_response_id": "r2", "input": "And now?"},
    ),
    "by reference": (
        {"input": [QUESTION, *REFERENCES[:2], RESULT]},
        {"input": [QUESTION, *REFERENCES[:2], RESULT, REFERENCES[2], user("And now?")]},
    ),
    "in full": (
        {"input": [QUESTION, THOUGHT, CALL, RESULT]},
        {"input": [QUESTION, THOUGHT, CALL, RESULT, ANSWER, user("And now?")]},
    ),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_conversation_is_recorded_once_and_corrected(space, llm, way):
    app = App(space, llm, None)
    second, third = WAYS[way]
    ok(app.respond(response("r1", THOUGHT, CALL), input="I live in Paris.", instructions="Be brief."))
    stream = app.respond(response("r2", ANSWER), stream=True, **second)
    assert events_in(stream)[-1]["type"] == "response.completed"
    assert llm.calls[-1].json == {
        "model": "tiny",
        "stream": True,
        "store": False,
        "include": ["reasoning.encrypted_content"],
        "input": [QUESTION, THOUGHT, CALL, RESULT],
    }

    app.session.rewrite(0, "I live in Lisbon.")
    ok(app.session.patch("events/4/", {"body": output_message("msg_1", "Sunny in Lisbon.")}))
    ok(app.respond(response("r3", output_message("msg_2", "Still.")), **third))
    call = {key: value for key, value in CALL.items() if key != "id"}
    assert app.forwarded == [user("I live in Lisbon."), call, RESULT, assistant("Sunny in Lisbon."), user("And now?")]
    assert Event.objects.count() == 7

    ok(app.session.delete("events/3/"), 204)
    ok(app.respond(response("r4", output_message("msg_3", "Again.")), **third))
    assert app.forwarded_texts == ["I live in Lisbon.", "Sunny in Lisbon.", "And now?"]
    assert Event.objects.count() == 8


def test_an_id_counts_only_for_its_own_user_and_space(app, api, space, llm):
    ok(app.respond(response("r1", ANSWER), input="Hi"))
    elsewhere = api.new_space(gateway=True, llmModelName="tiny", llmBaseUrl=llm.url)
    for other in (App(space, llm, "bob"), App(space, llm, None), App(elsewhere, llm)):
        error = ok(other.post("responses", previous_response_id="r1", input="Go on"), 400)["error"]
        assert (error["param"], error["code"]) == ("previous_response_id", "previous_response_not_found")
        assert ok(other.post("responses", input=REFERENCES[2:]), 400)["error"]["param"] == "input.0.id"
    assert len(llm.calls) == 1


def test_without_a_user_an_id_that_the_provider_gave_twice_opens_nobodys_conversation(space, llm):
    ann = App(space, llm, None)
    ok(ann.respond(response("r1", output_message("msg_1", "Hi, Ann.")), input="I am Ann."))
    ok(App(space, llm, None).respond(response("r1", output_message("msg_1", "Hi, Bob.")), input="I am Bob."))
    error = ok(ann.post("responses", previous_response_id="r1", input="Who am I?"), 400)["error"]
    assert error["code"] == "previous_response_not_found"
    error = ok(ann.post("responses", input=[{"type": "item_reference", "id": "msg_1"}]), 400)["error"]
    assert error["code"] == "item_not_found"
    assert len(llm.calls) == 2


def test_a_broken_stream_ends_in_an_error_and_keeps_what_came(app):
    answer = streamed({"type": "response.output_text.delta", "delta": "Half a"})
    last = events_in(app.respond(answer, input="Hi", stream=True))[-1]
    assert (last["type"], last["error"]["code"]) == ("error", "upstream_error")
    assert app.session.texts() == ["Hi", "Half a"]


def test_an_endpoint_without_responses_is_answered_with_the_chat_option(app):
    assert "chat completions" in ok(app.respond(Answer(b"404 page", 404), input="Hi"), 404)["error"]["message"]
