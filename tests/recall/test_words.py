"""Keyword search: words in many scripts, identifiers, phrases, and how long texts are cut into passages."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from recall.services.indexing import pieces
from tests.support.api import ok, tool_call


@pytest.mark.parametrize(
    ("query", "text", "decoy"),
    [
        ("拿铁", "我喜欢喝拿铁", "我喜欢喝红茶"),
        ("猫", "我有一只猫", "我有一只狗"),
        ("ラーメン", "昨日はラーメンを食べました", "昨日は寿司を食べました"),
        ("กาแฟ", "ฉันชอบดื่มกาแฟมาก", "ฉันชอบดื่มชามาก"),
        ("قهوة", "أحب القَهوة كثيرا", "أحب الشاي كثيرا"),
        ("القهوة", "بدأت يومي بالقهوة", "بدأت يومي بالشاي"),
        ("서울", "저는 서울에서 살아요", "저는 부산에서 살아요"),
        ("קפה", "אני אוהב את הקפה", "אני אוהב את התה"),
        ("москва", "Я живу в Москве", "Я живу в Казани"),
        ("दिल्ली", "मैं दिल्ली में रहता हूँ", "मैं दाल खाता हूँ"),
        ("cafe", "Un CAFE\u0301 serré", "Un thé"),
        ("STRASSE", "Die Straße", "Der Weg"),
        ("istanbul", "İstanbul'da", "Ankara'da"),
        ("hotel", "à l’hôtel", "à la gare"),
        ("ＡＢＣ", "abc", "abd"),
        ("C#", "I write C#.", "I write C and C++."),
        ("c++", "I write C++, mostly", "I write C and C#."),
        (".NET", "We moved to .NET today", "The net was torn"),
        ("LC-2041", "Order lc-2041, please", "Order LC-2042, please"),
        ("2041", "Order #LC-2041", "Order #LC-20411"),
        ("ana@example.com", "Write to Ana@Example.com.", "Write to bo@example.com."),
        ("buying bikes", "She bought a bike", "She sold a car"),
        ('"red bike"', "My RED, bike", "A bike, red"),
        ('"to be"', "To be or not", "Be it to you"),
        ("zebra\x00\ud800", "a\x00zebra", "a horse"),
    ],
)
def test_a_word_is_found_as_soon_as_it_is_written(session, find, query, text, decoy):
    session.say(decoy)
    session.say(text)
    assert find(query) == [text.replace("\x00", "\ufffd")]


@pytest.mark.parametrize("query", ["giraffe", "LC-9999", "?!", '"bike red"', "'; DROP TABLE --"])
def test_keyword_mode_returns_nothing_when_no_word_matches(session, find, query):
    session.say("My red bike is order LC-2041")
    assert find(query) == []


def test_a_question_that_misquotes_is_still_answered_and_says_so(session, space):
    session.say("I finished reading The Salt Road last week")
    reply = ok(space.post("search/", {"query": 'When did she finish "Salt Roads of Old"?', "mode": "keyword"}))
    assert [item["text"] for item in reply["items"]] == ["I finished reading The Salt Road last week"]
    assert "quoted words" in reply["notice"]


def test_a_system_prompt_is_found_after_what_was_said(session, find):
    session.say("I would like a refund for the helmet, which came cracked")
    session.append({"role": "system", "content": "Never promise a refund"})
    assert find("refund") == ["I would like a refund for the helmet, which came cracked", "Never promise a refund"]


def test_rare_words_count_for_more(session, find):
    for text in ["the order the order"] * 5 + ["a refund"]:
        session.say(text)
    assert find("order refund")[0] == "a refund"


def test_tool_calls_are_found_by_name_and_argument(session, find):
    session.append(tool_call("c", "get_order", '{"city": "S\\u00e3o Paulo"}'))
    assert len(find("get_order")) == len(find("sao")) == 1


def test_a_huge_event_is_found_by_its_last_words_and_returned_in_a_piece(session, find):
    session.say(" ".join(f"w{number}" for number in range(150_000)) + " the final needle")
    session.say("x" * 200_000)
    [piece] = find('"final needle"')
    assert piece.endswith("final needle")
    assert len(piece) <= 16_000


@given(st.lists(st.integers(1, 100), max_size=120))
def test_pieces_cut_no_word_in_two(lengths):
    words = [f"{number}:".ljust(length, "x") for number, length in enumerate(lengths)]
    text = " ".join(words)
    assert {word for start, end in pieces(text) for word in text[start:end].split()} == set(words)


@pytest.mark.parametrize(
    "request_body",
    [
        {},
        {"query": " "},
        {"query": "a", "mode": "x"},
        {"query": "a", "kinds": []},
        {"query": "a", "metadata": {"n": {"near": 1}}},
    ],
)
def test_a_bad_request_is_422(space, request_body):
    assert ok(space.post("search/", request_body), 422)["detail"]
