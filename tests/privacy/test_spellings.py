"""Tests of the redaction matcher, and of the SQL filter that must never hide a match from it."""

import html
import json
import unicodedata
from urllib.parse import quote, quote_plus

import pytest
from django.db import connection
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from memoryui.lib import exact_json
from memoryui.lib.fields import escape
from sessions.redaction import redactor
from sessions.redaction.spellings import prefilter
from sessions.redaction.spellings.matcher import Matcher
from sessions.redaction.spellings.patterns import normal_form


def scrubbed(text, value):
    matcher = Matcher(text)
    return redactor.rewrite_all(value, lambda each: redactor.redacted(each, redactor.spans_to_redact(matcher, each)))


def passes_the_filter(text, value):
    """In a JSON column and, if it is a text, in a text column."""
    columns = [exact_json.dumps(value), *([escape(value)] if isinstance(value, str) else [])]
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT bool_and(held ~ %s) FROM unnest(%s::text[]) held", [prefilter.pattern_for(text), columns]
        )
        return cursor.fetchone()[0]


SPELLINGS = {
    "415 555 0134": [
        "(415) 555-0134",
        "415.555.0134",
        "4155550134",
        "415\u00a0555\u202f0134",
        "415\u2011555\u20130134",
        "415\n555\t0134",
        "415%20555%200134",
        "%28415%29+555-0134",
        "415&nbsp;555&#160;0134",
        "\uff14\uff11\uff15-555-0134",
        "\u0664\u0661\u0665 555 0134",
    ],
    "+1 (415) 555-0134": ["+14155550134", "415-555-0134", "%2B1%20415%20555%200134"],
    "482137": ["482,137", "482 137", "482.137", "482'137", "48-21-37"],
    "1,250.50": ["1250.50", "1.250,50", "1 250,50"],
    "DE89 3704 0044 0532 0130 00": ["de89370400440532013000", "DE89-3704-0044-0532-0130-00"],
    "Zoë": ["ZOË", "Zoe\u0308", "Zo%C3%AB", "Zo%EB", "Zo&euml;", "Zo&#xEB;", "Zo\\u00eb", "Zo\\\\u00EB", "Zo\u200bë"],
    "zoe@example.com": ["zoe%40example.com", "zoe%2540example%2Ecom", "zoe&#64;example.com", "zoe\uff20example.com"],
    "zoe%40example.com": ["zoe@example.com"],
    "O'Brien-Smith": ["O\u2019Brien\u2013Smith", "O&#39;Brien-Smith", "O&amp;apos;Brien-Smith", "O\\'Brien-Smith"],
    'the "blue" door': ["the \u201cblue\u201d\r\ndoor", 'the \\"blue\\"\\ndoor', "the+%22blue%22+door"],
    "Hauptstraße": ["HAUPTSTRASSE", "Haupt\u00adstraße"],
    "office": ["o\ufb03ce", "\U0001d428ffice"],
    "istanbul": ["\u0130STANBUL"],
    "ガイド": ["\uff76\uff9e\uff72\uff84\uff9e"],
    "김민준": [unicodedata.normalize("NFD", "김민준")],
    "Οδυσσεύς": ["ΟΔΥΣΣΕΎΣ"],
    "key😀key": ["key\\ud83d\\ude00key", "key%F0%9F%98%80key"],
    "hunter2": ["cGF0Omh1bnRlcjIhIQ=="],
}


@pytest.mark.parametrize("text", SPELLINGS)
def test_each_spelling_goes_and_its_neighbours_stay_as_written(db, text):
    for spelling in SPELLINGS[text]:
        said = f"Caf\u00e9 &amp; \ufb01g: {spelling}, 5%20\u2026"
        assert scrubbed(text, said) == "Caf\u00e9 &amp; \ufb01g: [redacted], 5%20\u2026", spelling
        assert passes_the_filter(text, f"a {spelling} b"), spelling


@pytest.mark.parametrize(
    ("text", "other"),
    [
        ("482", "14820, 4.82 and 4, 8, 2"),
        ("482", [14820, 4820, 0.482, 48.2, True, None]),
        ("482", '{"count": 14820}'),
        ("007", [7]),
        ("415 555 0134", [415, 555, 134]),
        ("10.0.0.12", "100.0.1.2"),
        ("Zoe", "Zoë"),
        ("amp", "you &amp; me"),
        ("Ted", "[redacted]"),
        ("abc", "0b1abc52-7c1e-4f0a-9d55-1f2e3d4c5b6a"),
    ],
)
def test_what_only_resembles_it_stays(text, other):
    assert scrubbed(text, other) is other


@pytest.mark.parametrize("stored", ["482137", "-482137", "482137.0", "4.82137e5", "4821370E-1"])
def test_a_stored_number_goes_however_json_writes_it(db, stored):
    value = exact_json.loads(f'{{"pin": {stored}}}')
    assert scrubbed("482,137", value) == {"pin": "[redacted]"}
    assert scrubbed("482,137", f'{{"pin":  {stored}}}') == '{"pin":  "[redacted]"}'
    assert passes_the_filter("482,137", value)


def test_json_stays_valid_when_the_text_spans_a_key_and_its_value():
    after = scrubbed('"pin": 4821', '{"pin": 4821, "n": 1}')
    assert json.loads(after) == {"[redacted]": "[redacted]", "n": 1}


def widened(text):
    return "".join(chr(ord(each) + 0xFEE0) if "!" <= each <= "~" else each for each in text)


RESPELLINGS = [
    str.upper,
    widened,
    lambda text: unicodedata.normalize("NFD", text),
    lambda text: text.replace(" ", "\u00a0\n"),
    lambda text: text.replace("'", "\u2019").replace("-", "\u2013"),
    "\u200b".join,
]
ENCODINGS = [
    quote,
    html.escape,
    lambda text: json.dumps(text)[1:-1],
    lambda text: text.encode("ascii", "xmlcharrefreplace").decode(),
]
words = st.text("abnxzëñßжλ語한'-@.&\"/", min_size=1, max_size=5).map(lambda middle: f"q{middle}k")
texts = st.lists(words | st.integers(1, 10**9).map("w{}w".format), min_size=1, max_size=3).map(" ".join)
awkward = st.text('ab1 04%&;#\\un"+-.,(e\u0308ë\u200b\ufb01\u0130\uff11\x00\ud800', max_size=14)


@settings(max_examples=100)
@given(texts, st.lists(st.sampled_from(RESPELLINGS), max_size=2), st.lists(st.sampled_from(ENCODINGS), max_size=2))
def test_any_respelling_under_any_escapes_is_replaced_exactly(db, text, respellings, encodings):
    spelling = text
    for change in (*respellings, *encodings):
        spelling = change(spelling)
    assert scrubbed(text, f"é <{spelling}> ß") == "é <[redacted]> ß"
    assert passes_the_filter(text, spelling)


@given(texts)
def test_a_form_field_in_a_link_is_replaced(text):
    assert scrubbed(text, f"/?to={quote_plus(text)}&n=1") == "/?to=[redacted]&n=1"


@settings(max_examples=150)
@given(awkward, st.data())
def test_on_awkward_text_the_filter_hides_no_match_and_json_stays_valid(db, said, data):
    start = data.draw(st.integers(0, len(said)))
    text = said[start : start + data.draw(st.integers(3, 8))]
    assume(len(normal_form(text)) >= 3)
    spans = Matcher(text).spans(said)
    edges = [edge for span in spans for edge in span]
    assert edges == sorted(edges)
    assert all(0 <= start < end <= len(said) for start, end in spans)
    assert not spans or passes_the_filter(text, said)
    assert len(json.loads(scrubbed(text, json.dumps([said, {said: 1}])))) == 2


@given(st.integers(100, 10**18), st.integers(0, 10**19))
def test_a_stored_number_matches_only_itself(number, other):
    others = [each for each in (other, number * 10, int(f"1{number}")) if each != number]
    assert scrubbed(f"{number:,}", [number, *others]) == ["[redacted]", *others]
