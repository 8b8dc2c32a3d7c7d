"""Every shape of message is read into the same typed parts."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sessions.messages.blocks import parsed
from sessions.messages.contents import result_text
from sessions.messages.parser import message_of
from sessions.messages.parts import Attachment, Reasoning, Text, ToolCall, ToolResult, Usage
from tests.support.shapes import ANSWER, ARGUMENTS, CONVERSATIONS, PNG, QUESTION, RESULT, THOUGHT


def of_type(kind, parts):
    return [part for part in parts if isinstance(part, kind)]


def value_at(body, path):
    for step in path:
        body = parsed(body)[step]
    return body


@pytest.mark.parametrize("bodies", CONVERSATIONS.values(), ids=CONVERSATIONS)
def test_one_conversation_reads_the_same_in_every_shape(bodies):
    messages = [message_of(body) for body in bodies]
    parts = [part for message in messages for part in message.parts]
    [call] = of_type(ToolCall, parts)
    [result] = [call.result] if call.result else of_type(ToolResult, parts)
    [image] = of_type(Attachment, parts)
    assert all(message.is_understood for message in messages)
    assert [(each.role, each.own_text) for each in messages if each.own_text] == [
        ("user", QUESTION),
        ("assistant", ANSWER),
    ]
    assert [each.role for each in messages].count("user") == 1
    assert [part.text for part in of_type(Reasoning, parts)] == [THOUGHT]
    assert (call.name, parsed(call.arguments), call.id) == ("repairs", ARGUMENTS, result.call_id)
    assert RESULT in result_text(result.content)
    assert (image.label, image.media_type, image.data) == ("Image", "image/png", PNG)


@pytest.mark.parametrize("bodies", CONVERSATIONS.values(), ids=CONVERSATIONS)
def test_each_part_knows_its_place_in_the_body(bodies):
    for body in bodies:
        parts = message_of(body).parts
        calls = of_type(ToolCall, parts)
        results = of_type(ToolResult, [*parts, *(call.result for call in calls)])
        assert all(value_at(body, part.path) == part.text for part in of_type(Text, parts))
        assert all(value_at(body, call.arguments_path) == call.arguments for call in calls)
        assert all(value_at(body, result.content_path) == result.content for result in results)


@pytest.mark.parametrize(
    "body",
    [
        {"content": "", "parts": [{"type": "text", "text": "Ready."}]},
        {"content": "Ready.", "parts": [{"type": "step-start"}, {"type": "text", "text": "Ready."}]},
        {"content": "", "output": [{"type": "output_text", "text": "Ready."}]},
        {"content": "", "refusal": "Ready."},
        {"content": None, "audio": {"id": "a1", "transcript": "Ready."}},
        {"content": [{"type": "TEXT", "text": "Ready."}]},
        {"parts": [{"text": "Ready.", "thought_signature": "c2ln", "function_call": None}]},
    ],
)
def test_the_words_are_found_wherever_they_are(body):
    assert message_of({"role": "assistant", **body}).text == "Ready."


@pytest.mark.parametrize(
    ("pieces", "text"),
    [
        (["It is ", "4 degrees", " today."], "It is 4 degrees today."),
        (["It is", " ", "cold", "."], "It is cold."),
        (["First point.", "Second point."], "First point.\n\nSecond point."),
        (["", "Only this."], "Only this."),
    ],
)
def test_the_pieces_of_a_sentence_run_together(pieces, text):
    assert message_of({"content": [{"type": "text", "text": piece} for piece in pieces]}).text == text


@pytest.mark.parametrize("kind", ["phone_call", "source", "data-point", "reasoning", "compaction", "chat", "function"])
def test_an_applications_own_type_of_event_keeps_its_words(kind):
    message = message_of({"type": kind, "id": "e1", "content": "Customer rang."})
    assert (message.role, message.own_text) == ("assistant", "Customer rang.")


def test_a_hosted_tools_result_is_part_of_its_call():
    content = [
        {"type": "server_tool_use", "id": "s1", "name": "web_search", "input": {"query": "tides"}},
        {"type": "web_search_tool_result", "tool_use_id": "s1", "content": [{"type": "web_search_result"}]},
        {"type": "text", "text": "High at six."},
    ]
    message = message_of({"role": "assistant", "content": content})
    call, _ = message.parts
    assert (call.is_hosted, call.result.call_id, message.text) == (True, "s1", "High at six.")


@pytest.mark.parametrize(
    ("call", "result"),
    [
        (
            {"type": "function_call", "callId": "c1", "name": "tides", "arguments": "{}", "status": "completed"},
            {
                "type": "function_call_result",
                "callId": "c1",
                "name": "tides",
                "output": {"type": "text", "text": "six"},
            },
        ),
        (
            {"role": "assistant", "content": "", "tool_calls": [{"function": {"name": "tides", "arguments": {}}}]},
            {"role": "tool", "tool_name": "tides", "content": "six"},
        ),
        (
            {"type": "custom_tool_call", "id": "ctc_1", "call_id": "c1", "name": "tides", "input": "today"},
            {"type": "custom_tool_call_output", "call_id": "c1", "output": "six"},
        ),
        (
            {
                "role": "assistant",
                "tool_calls": [{"id": "c1", "type": "custom", "custom": {"name": "tides", "input": "x"}}],
            },
            {"role": "tool", "tool_call_id": "c1", "content": "six"},
        ),
    ],
)
def test_a_result_names_its_call(call, result):
    asking = message_of(call)
    answering = message_of(result)
    [asked] = of_type(ToolCall, asking.parts)
    assert (asked.name, asked.result, asking.speaker) == ("tides", None, "")
    assert (answering.role, answering.text, answering.parts[0].call_id) == ("tool", "six", asked.id)


@pytest.mark.parametrize(
    "body",
    [
        {
            "role": "user",
            "content": [
                {"type": "tool_result", "tool_use_id": "c", "content": "I am Rex."},
                {"type": "text", "text": "Thanks."},
            ],
        },
        {
            "kind": "request",
            "parts": [
                {"part_kind": "system-prompt", "content": "I am Rex."},
                {"part_kind": "user-prompt", "content": "Thanks."},
            ],
        },
    ],
)
def test_others_words_in_a_users_message_are_not_the_users(body):
    message = message_of(body)
    assert (message.role, message.own_text, message.text) == ("user", "Thanks.", "Thanks.\n\nI am Rex.")


@pytest.mark.parametrize("wrap", [lambda blocks: blocks, lambda blocks: {"content": blocks, "isError": False}])
@pytest.mark.parametrize("encode", [lambda value: value, json.dumps])
def test_a_file_in_a_result_becomes_a_label(wrap, encode):
    blocks = [{"type": "text", "text": "A chart"}, {"type": "image", "mimeType": "image/png", "data": PNG * 300}]
    assert result_text(encode(wrap(blocks))) == "A chart\n\n[Image]"


def test_the_model_and_its_tokens_are_read():
    message = message_of(
        {
            "role": "model",
            "parts": [],
            "modelVersion": "m-1",
            "usageMetadata": {"promptTokenCount": 9, "candidatesTokenCount": 2},
        }
    )
    assert (message.model, message.usage) == ("m-1", Usage(9, 2))


def _keys_and_texts(value):
    if isinstance(value, dict):
        return {*value, *_keys_and_texts(list(value.values()))}
    if isinstance(value, list):
        return {found for item in value for found in _keys_and_texts(item)}
    return {value} if isinstance(value, str) else set()


_WORDS = st.sampled_from(sorted(_keys_and_texts(CONVERSATIONS)))
_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | _WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_WORDS, inner, max_size=4),
    max_leaves=8,
)


def _containers(value):
    if isinstance(value, dict | list) and value:
        yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from _containers(item)


@given(st.data())
def test_a_damaged_body_is_still_read(data):
    for bodies in CONVERSATIONS.values():
        body = json.loads(json.dumps(data.draw(st.sampled_from(bodies))))
        holder = data.draw(st.sampled_from(list(_containers(body))))
        holder[data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))] = (
            data.draw(_VALUES)
        )
        message = message_of(body)
        assert message.text.startswith(message.own_text.strip() and message.own_text)
