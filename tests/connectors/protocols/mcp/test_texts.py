"""Tests that `correct_event` finds the one text of a message in each shape, and changes nothing else."""

import json

import pytest

from connectors.protocols.mcp.texts import with_text
from memoryui.lib.errors import Invalid
from sessions.models import Event
from tests.support.shapes import ANSWER, CONVERSATIONS, QUESTION, RESULT

CALL = {"id": "c", "type": "function", "function": {"name": "weather", "arguments": "{}"}}


def corrected(body):
    return with_text(Event(type="message", emitter_type="agent", body_json=json.dumps(body)), "New")


def text_block(text, **more):
    return {"type": "text", "text": text, **more}


@pytest.mark.parametrize("old", [QUESTION, ANSWER])
@pytest.mark.parametrize("shape", CONVERSATIONS)
def test_what_was_said_is_replaced_in_every_shape(shape, old):
    [body] = [each for each in CONVERSATIONS[shape] if old in json.dumps(each)]
    assert corrected(body) == json.loads(json.dumps(body).replace(old, "New"))


@pytest.mark.parametrize(
    "body",
    [
        {"message": RESULT},
        {"role": "tool", "text": RESULT},
        {"content": [{"type": "note", "text": RESULT}]},
        {"role": "tool", "tool_call_id": "c", "content": [text_block(RESULT)]},
        {"type": "function_call_output", "call_id": "c", "output": RESULT},
        {"role": "user", "content": [{"type": "tool_result", "tool_use_id": "c", "content": RESULT}]},
        {"kind": "request", "parts": [{"part_kind": "tool-return", "tool_name": "weather", "content": RESULT}]},
        {"role": "assistant", "content": RESULT, "parts": [text_block(RESULT)]},
        {"role": "assistant", "content": [{"type": "reasoning", "text": "Hm"}, text_block(" "), text_block(RESULT)]},
    ],
)
def test_a_result_or_a_repeated_text_is_replaced(body):
    assert corrected(body) == json.loads(json.dumps(body).replace(RESULT, "New"))


@pytest.mark.parametrize(
    "body",
    [
        {"role": "tool", "tool_call_id": "c", "content": '{"degrees": 21}'},
        {"role": "assistant", "content": "", "tool_calls": [CALL]},
        {"role": "user", "content": ""},
    ],
)
def test_content_that_is_a_string_is_replaced_whole(body):
    assert corrected(body) == body | {"content": "New"}


def test_a_corrected_text_no_longer_refers_to_the_providers_stored_item():
    body = {"role": "assistant", "content": [text_block("Old", providerOptions={"openai": {"itemId": "msg_1"}})]}
    assert corrected(body)["content"] == [text_block("New", providerOptions={"openai": {}})]


@pytest.mark.parametrize(
    "body",
    [
        {"role": "user", "content": [text_block("One"), text_block("Two")]},
        {"role": "assistant", "content": None, "tool_calls": [CALL]},
        {"role": "assistant", "content": [{"type": "reasoning", "text": "Hm"}]},
        {"role": "tool", "tool_call_id": "c", "content": {"text": "Sunny", "degrees": 21}},
        {"degrees": 21},
    ],
)
def test_a_body_without_a_single_text_is_refused(body):
    with pytest.raises(Invalid, match="no single text"):
        corrected(body)
