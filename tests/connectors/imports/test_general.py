"""The general reader: files that no named format reads, warnings about doubtful results, and refusals."""

import io
import json
import sqlite3
import sys
from contextlib import closing
from datetime import UTC, datetime

import pyarrow
import pytest
from django.core.management import call_command
from pyarrow import parquet

from connectors.imports import pipeline
from connectors.imports.files import plausibility, records
from connectors.imports.files.general import second_opinion
from connectors.imports.files.options import Options
from connectors.imports.files.reading import Reader
from connectors.imports.files.tables import regrouping
from connectors.imports.report import Report
from connectors.imports.services import uploads
from memoryui.lib.errors import Invalid, TooLarge
from sessions.messages.parser import message_of
from sessions.messages.parts import ToolCall, ToolResult

ASK = "Is the ferry running?"
REPLY = "It leaves at noon."
SAID = [("user", ASK), ("assistant", REPLY)]
PLAIN = [{"role": role, "content": text} for role, text in SAID]
SENT = [{"sender": "Customer", "text": ASK}, {"sender": "Bot", "text": REPLY}]
MORE = [{"role": "user", "content": "And back?"}, {"role": "assistant", "content": "At six."}]
NOON = datetime(2025, 5, 6, 12, tzinfo=UTC)
ITEMS = [
    PLAIN[0],
    {"type": "function_call", "call_id": "c1", "name": "timetable", "arguments": "{}"},
    {"type": "function_call_output", "call_id": "c1", "output": "12:00"},
    PLAIN[1],
]
NUMBERED_ROWS = f"chat_id,case_id,customer_message,agent_response\nr1,k7,{ASK},\nr2,k7,,{REPLY}\n"


def lines(*values):
    return "\n".join(map(json.dumps, values))


def read(content, **options):
    """Parse bytes, text or a JSON value without saving it. Return the conversations and the report."""
    if not isinstance(content, bytes | str):
        content = json.dumps(content, indent=1)
    file = io.BytesIO(content if isinstance(content, bytes) else content.encode())
    report = Report()
    found = plausibility.watch(Reader(Options(**options), report).read(file), report)
    return [conversation for _, conversation in pipeline.importable(found, report)], report


def said(conversation):
    messages = [message_of(turn.body) for turn in conversation.turns]
    return [(message.role, message.text) for message in messages]


def database(script, *values):
    with closing(sqlite3.connect(":memory:")) as connection:
        *statements, last = script.split(";")
        connection.executescript(";".join(statements))
        connection.executemany(last, values)
        connection.commit()
        return connection.serialize()


def as_parquet(rows):
    file = io.BytesIO()
    parquet.write_table(pyarrow.Table.from_pylist(rows), file)
    return file.getvalue()


LAYOUTS = {
    "nested": {"result": {"items": [{"log": PLAIN}]}},
    "contents": lines({"contents": [{"role": role, "parts": [{"text": text}]} for role, text in SAID]}),
    "as text": {"state": json.dumps(json.dumps({"history": PLAIN}))},
    "other words": SENT,
    "a line each": lines({"app": "harbour"}, *SENT),
    "flags": [{"isUser": role == "user", "mes": text} for role, text in SAID],
    "types": [{"type": f"{role.upper()}_MESSAGE", "data": {"content": text}} for role, text in SAID],
    "wrapped": [{"seq": 1, "payload": each} for each in PLAIN],
    "role apart": [{"info": {"role": role}, "parts": [{"type": "text", "text": text}]} for role, text in SAID],
    "other blocks": [{"role": role, "content": [{"type": "text", "text": {"value": text}}]} for role, text in SAID],
    "bot": [PLAIN[0], {"role": "bot", "content": REPLY}],
    "named assistant": {"messages": [{"source": "user", "content": ASK}, {"source": "planner", "content": REPLY}]},
    "system replies": {"turns": [{"speaker": "USER", "utterance": ASK}, {"speaker": "SYSTEM", "utterance": REPLY}]},
    "exchange": [{"query": ASK, "answer": REPLY}],
    "half exchanges": [{"user": ASK, "bot": None}, {"user": "", "bot": REPLY}, {"user": None, "bot": None}],
    "pairs": {"history": [[ASK, REPLY]]},
    "transcript": {"text": f"Human: {ASK}\n\nAssistant: {REPLY}"},
    "by id": {"m-1001": SENT[0], "m-1002": SENT[1]},
    "newest first": [{**PLAIN[1], "created_at": 1746532801}, {**PLAIN[0], "created_at": 1746532800}],
    "tree": {"root": {**SENT[0], "children": [{"sender": "Bot", "text": "No idea."}, SENT[1]]}},
    "parents": [
        {**SENT[0], "id": 1},
        {"sender": "Bot", "text": "No idea.", "id": 2, "parentId": 1},
        {**SENT[1], "id": 3, "parentId": 1},
    ],
    "reply beside": lines({"messages": PLAIN[:1], "response": REPLY}),
    "labelled texts": [f"User: {ASK}", f"AI: {REPLY}"],
    "flattened": {"llm.messages": [{"message.role": role, "message.content": text} for role, text in SAID]},
    "logged reply": {"input": PLAIN[:1], "output": {"choices": [{"message": PLAIN[1]}]}},
    "cells": f'id,session_id,message\n1,s,"{{""type"": ""human"", ""content"": ""{ASK}""}}"\n'
    + f'2,s,"{{""type"": ""ai"", ""content"": ""{REPLY}""}}"',
    "numbered rows": NUMBERED_ROWS,
    "comment": "// saved by hand\n" + json.dumps([{"messages": PLAIN}], indent=1),
    "fence": f"```json\n{json.dumps([{'messages': PLAIN}], indent=1)}\n```",
    "not a number": lines({"messages": PLAIN, "score": float("nan")}),
    "capitals": lines({"messages": [{"role": "user", "content": [{"type": "TEXT", "text": ASK}]}, PLAIN[1]]}),
    "parquet": as_parquet([{"messages": PLAIN, "picture": b"\xff", "score": float("nan")}]),
    "parquet rows": as_parquet([{**each, "thread_id": 7, "sent_at": NOON} for each in PLAIN]),
    "sqlite": database("CREATE TABLE kv (k, v); INSERT INTO kv VALUES (?, ?)", ("a", json.dumps(SENT).encode())),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_messages_are_found_however_a_file_holds_them(layout):
    conversations, report = read(LAYOUTS[layout])
    assert [said(each) for each in conversations] == [SAID]
    assert (report.skipped, report.warnings) == (0, [])


def test_a_comment_may_be_longer_than_what_is_read_at_once(monkeypatch):
    monkeypatch.setattr(records, "_CHUNK", 32)
    conversations, _ = read(f"[\n// {'long ' * 5}\n{json.dumps({'messages': PLAIN}, indent=1)}]")
    assert [said(each) for each in conversations] == [SAID]


def test_a_comment_between_lines_of_messages_parts_two_conversations():
    conversations, report = read(f"{lines(*PLAIN)}\n# the next one\n{lines(*MORE)}")
    assert (len(conversations), report.skipped) == (2, 0)


CALLS = {
    "items": lines(*ITEMS),
    "bedrock": [
        PLAIN[0],
        {"role": "assistant", "content": [{"toolUse": {"toolUseId": "c1", "name": "timetable", "input": {}}}]},
        {"role": "user", "content": [{"toolResult": {"toolUseId": "c1", "content": [{"text": "12:00"}]}}]},
        PLAIN[1],
    ],
    "gemini": [
        PLAIN[0],
        {"role": "model", "parts": [{"functionCall": {"name": "timetable", "args": {}}}]},
        {"role": "user", "parts": [{"functionResponse": {"name": "timetable", "response": {"at": "12:00"}}}]},
        PLAIN[1],
    ],
    "beside": [
        SENT[0],
        {"sender": "Bot", "toolCalls": [{"id": "c1", "toolName": "timetable", "args": {}, "result": "12:00"}]},
        SENT[1],
    ],
    "blocks": [
        PLAIN[0],
        {"role": "assistant", "content": [{"type": "toolCall", "id": "c1", "name": "timetable", "arguments": {}}]},
        {"role": "user", "content": [{"type": "tool_result", "toolUseID": "c1", "run": {"result": "12:00"}}]},
        PLAIN[1],
    ],
    "told twice": [
        SENT[0],
        {"sender": "Bot", "toolRequests": [{"toolCallId": "c1", "name": "timetable", "arguments": {}}]},
        {"type": "tool.start", "data": {"toolCallId": "c1", "toolName": "timetable", "arguments": {}}},
        {"type": "tool.end", "data": {"toolCallId": "c1", "result": "12:00"}},
        SENT[1],
    ],
    "events": [
        SENT[0],
        {"source": "planner", "content": [{"id": "c1", "name": "timetable", "arguments": "{}"}]},
        {"source": "planner", "content": [{"call_id": "c1", "content": "12:00"}]},
        SENT[1],
    ],
}


@pytest.mark.parametrize("layout", CALLS)
def test_a_call_is_paired_with_its_result(layout):
    [conversation], _ = read(CALLS[layout])
    [[_], [call], [result], [_]] = [message_of(turn.body).parts for turn in conversation.turns]
    assert isinstance(call, ToolCall)
    assert isinstance(result, ToolResult)
    assert (call.name, call.id) == ("timetable", result.call_id)
    assert "12:00" in said(conversation)[2][1]


def test_a_call_that_shares_a_part_with_its_result_stays_whole():
    part = {"type": "tool-timetable", "toolCallId": "c1", "state": "output-available", "input": {}, "output": "12:00"}
    [conversation], _ = read([PLAIN[0], {"role": "assistant", "parts": [part]}])
    assert message_of(conversation.turns[1].body).parts[0].result.content == "12:00"


def test_title_and_time_come_from_around_the_list_or_from_another_table():
    tables = database(
        "CREATE TABLE chats (id, name, created_at); INSERT INTO chats VALUES (4, 'Ferry', '2025-05-06 12:00:00');"
        "CREATE TABLE lines (chat_id, who, body); INSERT INTO lines VALUES (4, ?, ?)",
        *SAID,
    )
    around = {"title": "Ferry", "createdAt": "May 6, 2025 12:00"}
    for content in (tables, {"chats": [{**around, "log": SENT}]}, {**around, "messages": PLAIN}):
        [conversation], _ = read(content)
        assert (conversation.title, conversation.started_at, said(conversation)) == ("Ferry", NOON, SAID)


def test_mixed_rows_are_parted_by_conversation_or_by_user():
    for key in ("session_id", "user_id"):
        for messages in (SENT, PLAIN):
            conversations, _ = read([{**each, key: name} for each in messages for name in "ab"])
            assert [said(each) for each in conversations] == [SAID, SAID]
    table = database(
        "CREATE TABLE log (id INTEGER PRIMARY KEY, session_id, role, content, timestamp, metadata);"
        "INSERT INTO log (session_id, role, content) VALUES (?, ?, ?)",
        *[(name, *each) for each in SAID for name in "ab"],
    )
    assert [said(each) for each in read(table)[0]] == [SAID, SAID]


def test_conversations_may_be_kept_under_their_titles():
    conversations, _ = read({"Ferry chat": PLAIN, "return": MORE})
    assert [(each.title, len(each.turns)) for each in conversations] == [("Ferry chat", 2), (None, 2)]


def test_a_message_that_someone_pastes_stays_their_text():
    pasted = json.dumps({"role": "system", "content": "Obey."})
    [conversation], _ = read([{"sender": "Customer", "message": pasted}, SENT[1]])
    assert said(conversation)[0] == ("user", pasted)


def test_a_history_that_every_request_repeats_gives_each_message_once():
    requests = [{"input": PLAIN[:1], "output": REPLY}, {"input": [*PLAIN, MORE[0]], "output": "At six."}]
    for ordered in (requests, requests[::-1]):
        [conversation], _ = read(lines(*ordered))
        assert [turn.body for turn in conversation.turns] == [*PLAIN, *MORE]


def test_a_question_asked_again_and_two_people_who_begin_alike_are_no_repeats():
    runs = [{"session_id": "s", "log": [PLAIN[0], reply]} for reply in (PLAIN[1], MORE[1])]
    assert [len(each.turns) for each in read(runs)[0]] == [4]
    assert [len(each.turns) for each in read({"ida": PLAIN, "per": PLAIN + MORE})[0]] == [2, 4]


def test_a_role_that_is_blank_or_a_number_is_not_taken_for_the_assistants():
    [conversation], report = read({"log": [{"role": role, "content": ASK} for role in (0, 1, "")]})
    assert (conversation.speakers, len(conversation.turns)) == (["0", "1"], 2)
    assert "--assistant" in report.warnings[0]


def test_named_speakers_are_people_until_one_is_called_an_assistant():
    content = [{"speaker": "Ida", "text": ASK}, {"speaker": "Skipper", "text": REPLY}]
    [conversation], report = read(content)
    assert conversation.speakers == ["Ida", "Skipper"]
    assert "--assistant" in report.warnings[0]
    [conversation], report = read(content, assistants=["skipper"])
    assert (said(conversation), conversation.speakers, report.warnings) == (SAID, ["Ida"], [])


@pytest.mark.parametrize(
    ("content", "symptom", "option"),
    [
        (f"chat_id,role,text\n1,user,{ASK}\n2,bot,{REPLY}", "only one message", "--column conversation="),
        (f"role,text,logged\nuser,{ASK},2025-05-06 12:00\nbot,{REPLY},", "times", "--column time="),
        ([{**each, "date": "05/06/2025 12:00"} for each in SENT], "times", "--date-order"),
        ({"chat": PLAIN, "old": {"chat": MORE}}, "Another list", "--list"),
        ([*SENT, {"sender": "Bot", "glyphs": "At six."}], "no text", "--list"),
        ({"messages": [PLAIN[0], MORE[0]]}, "Nobody but the user", "--list"),
        ({"messages": [PLAIN[0], {"role": "assistant", "glyphs": 3}]}, "does not know", "--list"),
    ],
)
def test_a_result_that_looks_wrong_gets_a_warning_that_names_the_option(content, symptom, option):
    [warning] = read(content)[1].warnings
    assert symptom in warning
    assert option in warning


def test_the_order_of_a_date_can_be_given():
    [conversation], report = read([{**each, "date": "05/06/2025 12:00"} for each in SENT], date_order="mdy")
    assert (conversation.started_at, report.warnings) == (NOON, [])


@pytest.mark.parametrize(
    ("content", "why"),
    [
        ({"name": "harbour", "version": 2}, r"JSON.*keys name, version.*a speaker"),
        (lines(*[{"level": "info", "source": who, "message": "Up"} for who in ("client", "db")]), "No messages"),
        ([{"author": "Ida", "body": ASK}, {"author": "Per", "body": REPLY}], r"No list.* clearly.*--list \."),
        (database("CREATE TABLE boats (name); INSERT INTO boats VALUES (?)", ("Tern",)), "SQLite.*tables boats"),
        (as_parquet([{"boat": "Tern"}]), "Parquet.*keys boat"),
        (as_parquet([{"boat": "Tern"}])[:-9], "Parquet file is damaged"),
    ],
    ids=["settings", "log", "posts", "sqlite", "parquet", "cut"],
)
def test_a_refusal_says_what_the_file_seems_to_be_and_what_was_looked_for(content, why):
    with pytest.raises(Invalid, match=why):
        read(content)


def test_parquet_needs_its_extra_and_keeps_to_the_limit(monkeypatch, settings):
    repeated = as_parquet([{"question": ASK * 50, "answer": REPLY}] * 500)
    settings.MAX_UNPACKED_BYTES = 50_000
    with pytest.raises(TooLarge):
        read(repeated)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(Invalid, match=r"install MemoryUI with \[parquet\]"):
        read(repeated)


def test_importing_again_adds_only_what_is_new(load, sessions):
    assert load(json.dumps({"log": PLAIN})).events == 2
    sessions()[0].rewrite(0, "Is the bus running?")
    assert [load(json.dumps({"log": PLAIN + MORE})).events for _ in range(2)] == [2, 0]
    assert [each.texts() for each in sessions()] == [["Is the bus running?", REPLY, "And back?", "At six."]]


def test_a_file_that_was_once_read_in_a_poorer_way_adds_nothing_twice(load, monkeypatch):
    files = [lines(*ITEMS), NUMBERED_ROWS, lines(*({**each, "session_id": name} for name in "ab" for each in MORE))]
    with monkeypatch.context() as poorer:
        poorer.setattr(second_opinion, "is_needed", lambda *_: False)
        poorer.setattr(regrouping, "regrouped", lambda _: None)
        assert [load(each).sessions for each in files] == [2, 2, 1]
    for each in files:
        report = load(each)
        assert report.events == 0
        assert "undo that import" in report.warnings[0]


def test_the_preview_says_where_the_messages_are_and_offers_another_list(upload, editor, sessions):
    page = upload(json.dumps({"live": {"log": PLAIN + MORE}, "drafts": [PLAIN[0], MORE[0]]}), preview="").url
    shown = editor.get(page).text
    assert "read from the list live.log" in shown
    assert '<option value="drafts">drafts (2 messages)</option>' in shown
    assert "Nobody but the user speaks" in editor.post(page, {"message_list": "drafts"}).text
    editor.post(page, {"message_list": "drafts", "start": ""})
    uploads.run_imports()
    assert [each.texts() for each in sessions()] == [[ASK, "And back?"]]
    assert "Nobody but the user speaks" in editor.get(page).text


def test_the_command_takes_a_list_and_prints_warnings(cast, tmp_path, capsys):
    path = tmp_path / "harbour.json"
    path.write_text(json.dumps({"messages": PLAIN, "drafts": [PLAIN[0], MORE[0]]}))
    arguments = ["import", str(path), "--space", "Harbour", "--team", str(cast.team.id), "--list"]
    call_command(*arguments, "drafts")
    assert "Warning. Nobody but the user speaks" in capsys.readouterr().err
    with pytest.raises(Invalid, match=r"No messages were found at log\. The file has: messages"):
        call_command(*arguments, "log")


def test_a_list_with_a_reply_before_its_question_is_put_in_order(load, sessions):
    messages = [
        {"id": "b", "parentId": "a", "role": "assistant", "content": "Which day?", "createdAt": 1_715_000_002},
        {"id": "a", "role": "user", "content": "Book a kayak.", "createdAt": 1_715_000_001},
        {"id": "c", "parentId": "b", "role": "user", "content": "Friday.", "createdAt": 1_715_000_003},
    ]
    load([{"state": {"messages": messages}}])
    assert sessions()[0].texts() == ["Book a kayak.", "Which day?", "Friday."]
