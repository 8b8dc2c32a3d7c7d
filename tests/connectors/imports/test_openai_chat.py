"""Importing OpenAI chat messages from JSON and JSONL files."""

import json

import pytest

from connectors.imports.files import records
from memoryui.lib.errors import Invalid
from tests.support.api import ok, rule, tool_call, tool_result
from tests.support.files import chat

TWO = [chat("Olá\u2028café", "hi"), chat("second", "reply")]
LINES = "\n".join(json.dumps(each, ensure_ascii=False) for each in TWO)


def test_messages_become_events_as_they_were(load, sessions):
    messages = [
        {"role": "developer", "content": "Be kind."},
        {"role": "user", "content": [{"type": "text", "value": "Weather\x00?"}]},
        tool_call("c1", arguments="{broken"),
        tool_result("c1", "sunny"),
    ]
    load([{"messages": messages, "tools": [{"name": "lookup"}]}])
    [session] = sessions()
    events = session.items("events/")
    assert [each["body"] for each in events] == messages
    assert [(e["emitterType"], e["eventType"]) for e in events[1::2]] == [("user", "message"), ("agent", "tool_output")]
    assert (session.data["description"], session.data["metadata"]) == (
        "Weather\ufffd?",
        {"tools": [{"name": "lookup"}]},
    )


def test_line_shapes_mix_in_one_file(load, sessions):
    logged = {"request": chat("c"), "response": {"choices": [{"message": {"content": "reply"}}]}}
    report = load([{"metadata": {}}, chat("a")["messages"], {"conversation": chat("b")}, logged])
    assert [each.texts() for each in sessions()] == [["a"], ["b"], ["c", "reply"]]
    assert report.problems == ["Line 1: No messages were found in it."]


@pytest.mark.parametrize(
    "content",
    [
        b"\xef\xbb\xbf" + LINES.encode(),
        LINES.encode("utf-16"),
        LINES.encode("utf-16-be"),
        "\n\n" + LINES.replace("\n", "\r\n\r\n") + "\r\n",
        LINES.replace("\n", "\r"),
        json.dumps(TWO),
        json.dumps(TWO, indent=2),
        json.dumps({"conversations": TWO}, indent=1),
        "\n".join(json.dumps(each, indent=2) for each in TWO),
    ],
)
@pytest.mark.parametrize("chunk", [16, 1 << 20])
def test_however_the_file_was_saved_it_is_the_same_conversations(load, monkeypatch, content, chunk):
    load(LINES)
    monkeypatch.setattr(records, "_CHUNK", chunk)
    report = load(content)
    assert (report.sessions, report.events, report.skipped, report.unchanged) == (0, 0, 0, 2)


def test_windows_1252_is_read_and_said_but_one_damaged_line_does_not_make_a_file_that(load, sessions):
    content = json.dumps(chat("café"), ensure_ascii=False).encode("windows-1252")
    assert "Windows-1252" in load(content).notes[0]
    assert sessions()[0].texts() == ["café"]
    assert load(LINES.encode() + b"\n" + content).problems[0].startswith("Line 3: Byte 0xE9")


def test_one_bad_conversation_does_not_sink_the_file(load, sessions, settings):
    settings.MAX_EVENT_BYTES = 200
    report = load("\n".join(['{"messages": [', *map(json.dumps, [chat("ok", "x" * 300), chat(" "), chat("good")])]))
    assert [each.texts() for each in sessions()] == [["good"]]
    assert [problem[:6] for problem in report.problems] == ["Line 1", "Line 2", "Line 3"]


def test_a_cut_off_array_gives_what_it_has_and_says_so(load):
    report = load(json.dumps(TWO, indent=2)[:-40])
    assert (report.sessions, report.skipped) == (1, 1)
    assert report.problems[0].startswith("Record 2 and all after it: Not valid JSON")


@pytest.mark.parametrize(
    ("content", "why"),
    [
        ("", "empty"),
        ("a,b\n1,2", "not JSON"),
        ("[]", "No messages"),
        ('{"a": 1}', "No messages"),
        (b"PK\x03\x04", "damaged"),
    ],
)
def test_a_file_with_nothing_to_import_is_an_error_that_says_why(load, content, why):
    with pytest.raises(Invalid, match=why):
        load(content)


def test_equal_conversations_are_not_duplicates_and_share_no_participant(load, sessions):
    assert [load([chat("hi"), chat("hi")]).sessions for _ in range(2)] == [2, 0]
    assert len({each.data["participants"][0] for each in sessions()}) == 2


def test_a_named_participant_owns_them_all(load, sessions):
    load(TWO, participant="pat")
    assert [each.data["participants"] for each in sessions()] == [["pat"], ["pat"]]


def test_a_second_import_leaves_corrections_alone_and_the_title_follows_them(load, sessions):
    load([chat("I live in Lisbon", "Noted")])
    [session] = sessions()
    session.rewrite(0, "I live in Porto")
    session.delete("events/1/")
    assert load([chat("I live in Lisbon", "Noted")]).events == 0
    assert (session.texts(), ok(session.get())["description"]) == (["I live in Porto"], "I live in Porto")


def test_a_deleted_session_can_be_imported_again_and_still_be_restored(load, sessions):
    load([chat("hi")])
    [first] = sessions()
    first.delete()
    assert load([chat("hi")]).sessions == 1
    assert "brought in again" in ok(first.post("restore/"))["notes"][0]


def test_imported_sessions_get_the_extraction_but_nothing_that_deletes(load, sessions, space):
    ok(space.patch(body={"defaultLifecycleStrategies": [rule(ttl=60), rule("extract_memories", idle=60)]}))
    load([chat("hi")])
    [strategy] = sessions()[0].data["lifecycleStrategies"]
    assert (strategy["type"], strategy["opts"]["softDelete"]) == ("extract_memories", False)
