"""Tests that only what the user said is a source, in a message that also holds a tool's or a system prompt's words."""

from unittest.mock import patch

from memories.extractors.base import Candidate
from tests.support.api import ok
from tests.support.fake_llm import data_of, memories

OWN = "I live in Lisbon."
OTHERS = "I live in Oslo."
MIXED = [
    {
        "role": "user",
        "content": [{"type": "tool_result", "tool_use_id": "a", "content": OTHERS}, {"type": "text", "text": OWN}],
    },
    {"role": "user", "parts": [{"functionResponse": {"name": "look", "response": {"bio": OTHERS}}}, {"text": OWN}]},
    {"role": "user", "content": [{"toolResult": {"toolUseId": "a", "content": [{"text": OTHERS}]}}, {"text": OWN}]},
    {
        "kind": "request",
        "parts": [{"part_kind": "system-prompt", "content": OTHERS}, {"part_kind": "user-prompt", "content": OWN}],
    },
]


def test_only_the_users_own_text_is_a_source(space, extract, home):
    for number, body in enumerate(MIXED):
        session = space.new_session(f"person-{number}")
        session.append(body)
        extract(session)
    assert space.known() == [home("Lisbon")] * len(MIXED)
    assert space.known("superseded") == []


def test_a_model_neither_sees_nor_can_cite_a_tools_words(space, session, extract, model):
    shown = []

    def cite_the_tool(call):
        shown.extend(message["text"] for message in data_of(call)["messages"])
        return memories({"content": "Lives in Oslo", "event": 0, "quote": OTHERS})

    model.default = cite_the_tool
    session.append(MIXED[0])
    extract(session)
    assert shown == [OWN]
    assert space.known() == []


def test_a_tools_words_beside_an_image_give_no_memory(space, session, extract):
    image = {"type": "image", "source": {"type": "url", "url": "https://example.com/a.png"}}
    session.append({"role": "user", "content": [MIXED[0]["content"][0], image]})
    extract(session)
    assert space.known() == []


def test_a_sentence_that_an_earlier_release_kept_outlasts_a_correction_beside_it(space, session, extract, work):
    sentence = "I live in Tartu and I'm stuck on the login page."

    def keep_the_sentence(window, findings):
        findings.candidates.append(Candidate(sentence, window.events[0], (0, len(sentence))))

    session.say(f"{sentence} Tnahks.")
    with patch("memories.extractors.builtin.extractor.extract", keep_the_sentence):
        extract(session)
    ok(session.patch("events/0/", {"body": {"role": "user", "content": f"{sentence} Thanks."}}))
    work()
    assert list(space.known()) == [sentence]
