"""Checks a prompt against OpenAI's own types, and against the rules that its API applies on top of them."""

from functools import cache

from openai.types.chat import ChatCompletionMessageParam
from openai.types.responses import ResponseInputItemParam
from pydantic import TypeAdapter

_adapter = cache(TypeAdapter)


def _consume(value):
    """Pydantic checks the items of an `Iterable` only when they are read."""
    if isinstance(value, dict):
        value = value.values()
    if not isinstance(value, str | bytes) and hasattr(value, "__iter__"):
        for each in value:
            _consume(each)


def assert_has_chat_types(messages):
    for message in messages:
        _consume(_adapter(ChatCompletionMessageParam).validate_python(message))


def assert_has_responses_types(items):
    for item in items:
        _consume(_adapter(ResponseInputItemParam).validate_python(item))


def assert_valid_for_a_chat_model(messages):
    assert not messages or messages[0]["role"] == "user"
    unanswered = []
    seen = set()
    for message in messages:
        if message["role"] == "tool":
            assert message["tool_call_id"] == unanswered.pop(0)
            assert isinstance(message["content"], str)
            continue
        assert unanswered == []
        assert message["role"] in ("user", "assistant", "system")
        assert message["content"] or message["tool_calls"]
        for call in message.get("tool_calls", ()):
            assert message["role"] == "assistant"
            assert call["id"] not in seen
            assert len(call["id"]) <= 40
            assert call[call["type"]]["name"]
            assert all(isinstance(each, str) for each in call[call["type"]].values())
            seen.add(call["id"])
            unanswered.append(call["id"])
    assert unanswered == []
