"""Tests that replacing and redacting leave each shape of message what it is, and never edit signed reasoning."""

import json
import re

from sessions.messages import parser, rewriter
from sessions.messages.parts import Reasoning, ToolCall, ToolResult
from sessions.models import Event
from sessions.redaction import redactor
from sessions.redaction.spellings.matcher import Matcher
from tests.support import shapes
from tests.support.api import AGENT, ok
from workbench.services.find_replace import Rule

BODIES = [body for bodies in shapes.CONVERSATIONS.values() for body in bodies]
SAID = " ".join([shapes.QUESTION, shapes.THOUGHT, shapes.RESULT, shapes.ANSWER, "repairs ticket K-17 call_1"])


def replaced(body, find, replace_with="…"):
    return Rule(find, replace_with).apply(Event(type="message", emitter_type="agent", body_json=json.dumps(body)))


def redacted(body, text):
    matcher = Matcher(text)
    return redactor.rewrite_all(body, lambda each: redactor.redacted(each, redactor.spans_to_redact(matcher, each)))


def words_of_the_shape(body):
    """The words in a body's keys and labels. Those that were said and those of its files are left out."""
    texts = set(rewriter.texts_in(body, everywhere=True)) | set(re.findall(r'"([\w./-]{3,30})"', json.dumps(body)))
    words = {word for text in texts if len(text) < 31 for word in re.findall(r"[A-Za-z]{4,}", text)}
    return {word for word in words if word.lower() not in SAID.lower()} | {"call"}


def reading(body):
    message = parser.message_of(body)
    links = [getattr(part, "id", None) or getattr(part, "call_id", None) for part in message.parts]
    results = [part.result is None for part in message.parts if isinstance(part, ToolCall)]
    kinds = [part.kind for part in message.parts if not isinstance(part, Reasoning)]
    return message.role, message.own_text, kinds, [each for each in links if each], results


def test_a_word_of_the_shape_is_never_replaced():
    for body in BODIES:
        for word in words_of_the_shape(body) | {shapes.SIGNATURE[:8], shapes.PNG[:8]}:
            assert replaced(body, word) == body, word


def test_redacting_a_word_of_the_shape_leaves_the_same_kind_of_message():
    for body in BODIES:
        for word in words_of_the_shape(body):
            assert reading(redacted(body, word)) == reading(body), (word, body)


def test_texts_arguments_and_results_are_replaced_in_each_shape():
    for name, bodies in shapes.CONVERSATIONS.items():
        for word in ("kayak", "K-17", "Tuesday"):
            expected = json.loads(json.dumps(bodies).replace(word, "other"))
            assert [replaced(body, word, "other") for body in bodies] == expected, (name, word)


def test_signed_reasoning_is_skipped_by_replace_and_removed_by_redaction():
    for body in BODIES:
        parts = parser.message_of(body).parts
        for thought in (part for part in parts if isinstance(part, Reasoning)):
            assert (replaced(body, "workshop") == body) is thought.is_signed
            after = redacted(body, "workshop")
            left = parser.message_of(after).parts
            thoughts = [part.text for part in left if isinstance(part, Reasoning) and (part.text or part.is_signed)]
            assert thoughts == ([] if thought.is_signed else ["The [redacted] would know."])
            assert reading(after) == reading(body)


def test_kept_fields_stay_and_the_same_keys_in_a_tools_data_are_replaced():
    data = {"signature": "Lisbon", "state": "Lisbon", "phase": "Lisbon"}
    hosted = {"type": "web_search_tool_result", "tool_use_id": "s", "content": [{"title": "Lisbon"}]}
    kept = [
        {"role": "assistant", "content": [{"type": "server_tool_use", "id": "s", "name": "f", "input": {}}, hosted]},
        {"role": "assistant", "content": "", "reasoning_details": [{"type": "reasoning.text", "text": "Lisbon"}]},
        {"type": "ai", "content": [{"type": "reasoning", "reasoning": "Lisbon", "extras": {"signature": "c2ln"}}]},
        {"type": "compaction", "id": "Lisbon", "encrypted_content": "Lisbon"},
        {"author": "Lisbon", "invocationId": "i", "actions": {"stateDelta": data}, "content": {"parts": []}},
        {"role": "user", "blocks": [], "additional_kwargs": {"city": "Lisbon"}},
        {"kind": "response", "parts": [], "provider_details": {"region": "Lisbon"}},
    ]
    assert [replaced(body, "Lisbon") for body in kept] == kept
    body = {"role": "user", "parts": [{"functionResponse": {"id": "Lisbon", "name": "f", "response": data}}]}
    [result] = parser.message_of(replaced(body, "Lisbon", "Porto")).parts
    assert isinstance(result, ToolResult)
    assert (result.call_id, result.content) == ("Lisbon", dict.fromkeys(data, "Porto"))


def test_a_replaced_text_of_the_ai_sdk_loses_its_item_id_and_its_reasoning():
    parts = [
        {"type": "reasoning", "text": "", "providerMetadata": {"openai": {"itemId": "rs_1"}}},
        {"type": "text", "text": "Lisbon", "providerMetadata": {"openai": {"itemId": "msg_1", "phase": "final"}}},
    ]
    assert replaced({"role": "assistant", "parts": parts}, "Lisbon", "Porto")["parts"] == [
        {"type": "text", "text": "Porto", "providerMetadata": {"openai": {"phase": "final"}}}
    ]


def test_on_a_stored_session_replace_spares_signed_reasoning_and_redaction_takes_it_from_every_version(
    session, replace, redact
):
    thinking, call = shapes.CONVERSATIONS["anthropic"][1]["content"]
    body = {"role": "assistant", "content": [thinking, {"type": "text", "text": "I ask the workshop."}, call]}
    ok(session.post("events/", {"body": body, "emitter": AGENT}), 201)
    replace("workshop", "boatyard")
    assert session.texts() == [[thinking, {"type": "text", "text": "I ask the boatyard."}, call]]
    redact("would know")
    versions = session.items("events/0/revisions/")
    assert [[block["type"] for block in each["body"]["content"]] for each in versions] == [["text", "tool_use"]] * 3
