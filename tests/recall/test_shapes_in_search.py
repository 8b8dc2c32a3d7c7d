"""Tests that search finds the words of every shape of message, and none of its base64 or signatures."""

from tests.support import shapes
from tests.support.api import AGENT, ok


def texts_found(space, query, **filters):
    reply = ok(space.post("search/", {"query": query, "mode": "keyword", "limit": 100, **filters}))
    return [each["text"] for each in reply["items"]]


def test_each_shape_is_found_by_its_texts_arguments_and_results(space):
    for name, bodies in shapes.CONVERSATIONS.items():
        events = [{"body": body, "emitter": AGENT} for body in bodies]
        ok(space.new_session(name).post("events/batch/", {"events": events}), 201)
        for words in (shapes.QUESTION, "K-17", shapes.RESULT, shapes.ANSWER):
            found = texts_found(space, words, participant=name)
            assert any(words in text for text in found), (name, words)
            assert not any(shapes.SIGNATURE in text or shapes.PNG in text for text in found), name
    assert texts_found(space, shapes.SIGNATURE) == texts_found(space, shapes.PNG) == []


def test_reasoning_is_found_only_in_an_event_without_text(space, session):
    session.append(shapes.CONVERSATIONS["openai-responses"][1])
    session.append({"role": "assistant", "content": "Ask them.", "reasoning_content": shapes.THOUGHT})
    assert texts_found(space, "workshop") == [shapes.THOUGHT]


def test_an_unknown_block_and_a_hosted_result_are_found_without_their_encrypted_content(space, session):
    page = {"type": "web_search_result", "title": "Tide tables", "encrypted_content": shapes.SIGNATURE}
    blocks = [
        {"type": "server_tool_use", "id": "s", "name": "web_search", "input": {}},
        {"type": "web_search_tool_result", "tool_use_id": "s", "content": [page]},
        {"type": "hologram", "caption": "A lighthouse", "signature": shapes.SIGNATURE},
        {"type": "text", "text": "At noon."},
    ]
    session.append({"role": "assistant", "content": blocks})
    [text] = texts_found(space, "lighthouse")
    assert texts_found(space, "tide") == [text]
    assert shapes.SIGNATURE not in text
