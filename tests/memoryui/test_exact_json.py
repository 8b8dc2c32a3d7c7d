"""Property tests that any JSON or text can be stored and read back unchanged."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from memoryui.lib import exact_json
from memoryui.lib.errors import TooLarge
from memoryui.lib.fields import escape, unescape
from sessions.messages import parser
from sessions.messages.truncation import clipped
from sessions.models import Event
from sessions.presenters import transcript_rows

any_text = st.text(st.characters() | st.sampled_from("\x00\ud800\uffff0a"), max_size=12)
message_words = st.sampled_from(
    [
        "role",
        "content",
        "type",
        "text",
        "name",
        "id",
        "tool_calls",
        "function",
        "arguments",
        "tool",
        "tool_use",
        "tool_result",
        "thinking",
        "reasonings",
        "function_call",
        "status",
        "error",
        "value",
        "image_url",
        "parts",
        "user",
    ]
)
values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | any_text
    | message_words,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(message_words | any_text, inner, max_size=5),
    max_leaves=20,
)


@given(values)
def test_stored_json_is_storable_and_reads_back_the_same(value):
    sent = json.dumps(value)
    stored = exact_json.dumps(exact_json.loads(sent))
    assert b"\x00" not in stored.encode()
    assert json.dumps(json.loads(stored)) == sent


@given(any_text)
def test_escaped_text_is_storable_and_reads_back_the_same(text):
    assert b"\x00" not in escape(text).encode()
    assert unescape(escape(text)) == text


@given(st.dictionaries(message_words, values, max_size=6))
def test_any_body_gives_storable_columns_and_can_be_shown(body):
    event = Event(type="message", emitter_type="agent", body_json=exact_json.dumps(body))
    parser.derive(event, body)
    assert b"\x00" not in "".join([event.role, event.speaker, event.text, *event.call_ids, *event.result_ids]).encode()
    assert all(transcript_rows._block(part).kind for part in parser.read(event, body).parts)


def test_any_large_body_is_cut_to_a_bounded_size():
    for body in ({"a": "x" * 10**6}, {"a": [["y" * 300] * 200] * 200}, {str(n): n for n in range(10**5)}):
        assert len(exact_json.dumps(clipped(body, 10**6))) < 100_000


@pytest.mark.parametrize("text", ['",{[' * 300_000, "\\" * 7 + ",," * 600_000], ids=["quotes", "backslashes"])
def test_only_values_count_toward_the_limit_of_a_request(settings, text):
    settings.MAX_EVENT_BYTES = 2
    exact_json.check_value_count(json.dumps([text, "\\", text, *[0] * 99_000]).encode())
    with pytest.raises(TooLarge):
        exact_json.check_value_count(json.dumps([text, "\\", *[0] * 101_000]).encode())
