"""Tests mem0's and MemMachine's filters: examples, agreement with a plain model, limits and bad input."""

import json
import operator

import pytest
from hypothesis import given
from hypothesis import strategies as st

from connectors.protocols.mem0 import filters
from connectors.protocols.memmachine import grammar
from memoryui.lib.errors import Invalid
from tests.support.api import ok

PEOPLE = {
    "a": {"user_id": "a_b", "name": "O'Brien", "age": "35", "user-id": "x", "vip": "True", "since": "2025-03-01"},
    "b": {
        "user_id": "a-b",
        "session_id": "1",
        "name": 'say "hi"',
        "age": "-4.5",
        "städte": "Köln",
        "since": "2025-02-31",
    },
    "c": {"user_id": "007", "session_id": "10", "age": "old"},
}


@pytest.fixture
def people(machine):
    rows = enumerate(PEOPLE.items(), 1)
    machine.add(*({"content": k, "producer": k, "metadata": v, "timestamp": f"2025-0{n}-01"} for n, (k, v) in rows))
    return machine


def test_memmachine_examples(people):
    for source, expected in {
        "": "abc",
        "metadata.name='O''Brien'": "a",
        'm.name = "say ""hi"""': "b",
        "metadata.user-id = x or m.städte = Köln": "ab",
        "m.user_id = a_b": "a",
        "m.user_id = '007' AND (m.session_id = 10)": "c",
        "m.user_id = 7": "",
        "m.session_id = 1": "b",
        "m.age > -5 and m.age <= 35": "ab",
        "m.age IN (35, 36)": "a",
        "m.name != 'x'": "ab",
        "m.name NOT IN ('O''Brien')": "b",
        "m.name IS NULL": "c",
        "m.session_id is not null AND NOT producer_id = b OR m.vip = TRUE": "ac",
        "m.since >= date('2025-01-01T08:00+08:00')": "a",
        "created_at >= '2025-02-01' AND timestamp < date('2025-03-01')": "b",
        "created_at IN ('2025-01-01') OR content = c": "ac",
        "episode_type = message AND produced_for_id IS NULL AND producer_role = ''": "abc",
        f"uid = '{people.episodes()[1]['uid']}' AND session_key = 'acme/{people.names['project_id']}'": "b",
    }.items():
        assert "".join(people.texts(source)) == "".join(people.half("short", "x", filter=source)) == expected, source


def test_memmachine_refusals(people):
    for source, words in {
        "user_id = 'a'": "write metadata.user_id",
        "m.a ~ 1": "cannot be read",
        "m.a LIKE 'x'": "a comparison",
        "m.a = 'open": "cannot be read",
        "m.a IN (1, 'x')": "all integers or all text",
        "m.a = 1 m.b = 2": "AND, OR or the end",
        "created_at > 'soon'": "ISO 8601",
        "(" * 40 + "m.a = 1" + ")" * 40: "32 levels",
        "NOT " * 3000 + "m.a = 1": "32 levels",
        " OR ".join(["m.a = 1"] * 201): "200 conditions",
        f"m.a = '{'x' * 16_000}'": "16,000 characters",
    }.items():
        for route in ("memories/list", "memories/search"):
            assert words in ok(people.post(route, query="x", filter=source), 422)["detail"]["message"]
    assert len(people.texts("NOT " * 30 + "(" + " OR ".join(["m.user_id != 1.5"] * 200) + ")")) == 3


_COMPARE = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, ">=": operator.ge}
_TEXTS = ["35", "old", "O'Brien", "a_b", "1", "10", "007"]


def _leaf(key, sign, value):
    quoted = "'" + value.replace("'", "''") + "'"
    return f"m.{key} {sign} {quoted}", lambda row: _COMPARE[sign](row[key], value) if key in row else None


def _joined(word, left, right):
    decisive = word == "OR"

    def holds(row):
        results = [left[1](row), right[1](row)]
        return decisive if decisive in results else None if None in results else not decisive

    return f"({left[0]} {word} {right[0]})", holds


def _negated(inner):
    return f"not {inner[0]}", lambda row: None if inner[1](row) is None else not inner[1](row)


_STRINGS = st.recursive(
    st.builds(_leaf, *map(st.sampled_from, (["user_id", "session_id", "name", "age"], [*_COMPARE], _TEXTS))),
    lambda inner: st.builds(_joined, st.sampled_from(["AND", "OR"]), inner, inner) | st.builds(_negated, inner),
    max_leaves=6,
)


@given(_STRINGS)
def test_memmachine_agrees_with_three_valued_logic(people, case):
    assert people.texts(case[0]) == [name for name, row in PEOPLE.items() if case[1](row)]


_FIELDS = ["m.age", "m.user_id", "m.session_id", "m.", "m.\x00", "m.1", "created_at", "uid", "content", "producer_role"]
_VALUES = [
    "1",
    "-1.5",
    "9" * 18,
    "9" * 400,
    "true",
    "'\x00\ud800%s'",
    "''",
    "date('0001-01-01')",
    "date('2025-01-01')",
    "x",
]
_PREDICATES = st.builds(
    str.format,
    st.sampled_from(["{} = {}", "{} < {}", "{} IN ({})", "{} NOT IN ({}, 2)", "NOT {} <> {}", "{} IS NULL"]),
    *map(st.sampled_from, (_FIELDS, _VALUES)),
)


@given(st.lists(_PREDICATES, min_size=1, max_size=2).map(" OR ".join), st.sampled_from(["list", "search"]))
def test_no_memmachine_filter_gives_a_500(people, source, route):
    assert people.post(f"memories/{route}", query="a", filter=source).status_code in (200, 422)


@given(
    st.lists(st.sampled_from([*_FIELDS, *_VALUES, *"()'\",=<", "AND", "NOT", "IN", "IS", "date"]) | st.text(max_size=3))
)
def test_any_string_is_parsed_or_refused(words):
    try:
        tree = grammar.parse(" ".join(words))
    except Invalid:
        return
    assert (tree is None) == (not "".join(words).strip())


FACTS = {
    "Likes Tea": {
        "user_id": "a_b",
        "metadata": {"n": 1, "tags": ["x", "y"], "on": True},
        "timestamp": "2025-01-01T12:00",
    },
    "Likes jam": {"user_id": "a-b", "agent_id": "1", "metadata": {"n": 1.5, "note": "ripe"}, "timestamp": "2025-02-01"},
    "Owns a cat": {"agent_id": "10", "run_id": "r", "expiration_date": "2999-01-01", "timestamp": "2025-03-01"},
}
ANYONE = {"OR": [{"user_id": "*"}, {"agent_id": "*"}]}


@pytest.fixture
def facts(mem0):
    for text, options in FACTS.items():
        mem0.add(text, **options)
    return mem0


def test_mem0_examples(facts):
    for source, expected in [
        ({"user_id": "a_b"}, "Tea"),
        ({"agent_id": "1"}, "jam"),
        ({"user_id": "*"}, "Tea jam"),
        ({"user_id": {"ne": "a_b"}}, "jam cat"),
        ({"NOT": [{"agent_id": {"in": ["1", "10"]}}]}, "Tea"),
        ({"AND": [{"agent_id": "*"}], "OR": [{"run_id": "r"}, {"user_id": "a_b"}]}, "cat"),
        ({"created_at": {"gt": "2025-01-01T12:00:00Z", "lt": "2025-03-01"}}, "jam"),
        ({"created_at": "2025-01-01"}, "Tea"),
        ({"expiration_date": {"gte": "2999-01-01"}}, "cat"),
        ({"metadata": {"n": 1.0}}, "Tea"),
        ({"metadata": {"on": 1}}, ""),
        ({"metadata": {"n": {"ne": 1}}}, "jam cat"),
        ({"OR": [{"metadata": {"tags": {"contains": "y"}}}, {"metadata": {"note": {"contains": "ip"}}}]}, "Tea jam"),
        ({"keywords": {"contains": "tea"}}, ""),
        ({"keywords": {"icontains": "tea"}}, "Tea"),
        ({"memory_ids": [ok(facts.listing({"run_id": "r"}))["results"][0]["id"]]}, "cat"),
    ]:
        assert [text.split()[-1] for text in facts.texts({"AND": [ANYONE, source]})] == expected.split(), source


def nested(depth):
    return {"NOT": nested(depth - 1)} if depth else {"user_id": "u"}


def test_mem0_refusals(facts):
    for source, words in [
        ({"colour": "red"}, "goes under metadata"),
        ({"user_id": {"nin": ["a"]}}, "no operator nin"),
        ({"created_at": {"gte": "2025-01-01", "near": 1}}, "no operator near"),
        ({"metadata": {"n": {"gt": 1}}}, "no operator gt"),
        ({"AND": []}, "at least one"),
        ({"created_at": {"lt": "soon"}}, "ISO 8601"),
        (nested(17), "16 levels"),
        ({"OR": [{"user_id": "u"}] * 201}, "200 conditions"),
        ({"user_id": {"in": ["u"] * 1001}}, "1,000 strings"),
    ]:
        assert words in ok(facts.listing({"AND": [ANYONE, source]}), 400)["detail"]


def _mem0_holds(source, row):
    [(name, value)] = source.items()
    if name in ("AND", "OR", "NOT"):
        results = [_mem0_holds(each, row) for each in value]
        return {"AND": all(results), "OR": any(results), "NOT": not any(results)}[name]
    [(sign, wanted)] = value.items()
    met = row.get(name) in wanted if sign == "in" else name in row if wanted == "*" else row.get(name) == wanted
    return met != (sign == "ne")


_IDS = st.sampled_from(["a_b", "a-b", "1", "10", "r"])
_OBJECTS = st.recursive(
    st.dictionaries(
        st.sampled_from(["user_id", "agent_id", "run_id"]),
        st.builds(lambda sign, value: {sign: value}, st.sampled_from(["eq", "ne"]), _IDS | st.just("*"))
        | st.lists(_IDS, max_size=3).map(lambda values: {"in": values}),
        min_size=1,
        max_size=1,
    ),
    lambda inner: st.builds(
        lambda k, v: {k: v}, st.sampled_from(["AND", "OR", "NOT"]), st.lists(inner, min_size=1, max_size=3)
    ),
    max_leaves=6,
)


@given(_OBJECTS)
def test_mem0_agrees_with_a_plain_model_as_json_and_as_python_writes_it(facts, source):
    assert facts.texts(source) == sorted(text for text, row in FACTS.items() if _mem0_holds(source, row))
    assert filters.from_query(repr(source)) == filters.from_query(json.dumps(source)) == source


_KEYS = ["AND", "NOT", "user_id", "metadata", "created_at", "expiration_date", "categories", "keywords", "memory_ids"]
_JUNK = st.recursive(
    st.sampled_from([None, True, 1, 10**400, 1e308, "", "*", "\x00\ud800", "2025-01-01", "0001-01-01T00:00+23:00"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from([*_KEYS, "in", "ne", "gt", "contains"]), inner, min_size=1, max_size=2)
    ),
    max_leaves=4,
)


@given(st.sampled_from(_KEYS), _JUNK)
def test_no_mem0_filter_gives_a_500(facts, key, junk):
    assert facts.listing({"AND": [ANYONE, {key: junk}]}).status_code in (200, 400)
    assert facts.delete_all(user_id="nobody", filters=ascii({key: junk})).status_code in (200, 400)
