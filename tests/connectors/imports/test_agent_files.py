"""The files of agents and chat apps that hold a whole conversation in one record, and frameworks' SQLite files."""

import json
import sqlite3

import pytest

from memoryui.lib.errors import Invalid
from sessions.identity import fingerprint
from sessions.models import Event, Session
from tests.connectors.imports.test_agent_logs import SESSION, said

NINE = "2025-05-01T09:00:00Z"


def call(call_id, name, **arguments):
    return {"id": call_id, "type": "function", "function": {"name": name, "arguments": json.dumps(arguments)}}


def letta_says(role, text, **more):
    return {"role": role, "content": [{"type": "text", "text": text}], "created_at": NINE, **more}


LETTA = {
    "agent_type": "memgpt_agent",
    "llm_config": {"model": "small"},
    "tool_exec_environment_variables": [{"key": "TOKEN", "value": "hush"}],
    "messages": [
        letta_says("user", json.dumps({"type": "user_message", "message": "I keep bees."})),
        letta_says("assistant", "Worth saving.", tool_calls=[call("c1", "core_memory_append", content="Bees")]),
        letta_says("system", "Be kind. Bees"),
        letta_says("tool", "Saved", tool_call_id="c1"),
        letta_says("user", json.dumps({"type": "heartbeat"})),
        letta_says("assistant", "Ask on.", tool_calls=[call("c2", "send_message", message="How many hives?")]),
        letta_says("tool", "Sent", tool_call_id="c2"),
    ],
}


@pytest.mark.parametrize("file", [LETTA, {"agents": [LETTA]}], ids=["one agent", "list of agents"])
def test_a_letta_agent_speaks_through_send_message_and_a_heartbeat_is_not_the_users(load, file):
    load([file])

    assert said() == [
        ("user", "I keep bees."),
        ("assistant", ""),
        ("tool", "Saved"),
        ("system", "Be kind. Bees"),
        ("system", '{"type": "heartbeat"}'),
        ("assistant", "How many hives?"),
    ]
    assert "hush" not in str(Session.objects.values())
    assert load([file]).unchanged == 1


def test_letta_and_hermes_files_that_a_space_holds_as_chat_messages_add_nothing(load):
    messages = [
        {"role": "user", "content": "I keep bees.", "timestamp": 1746090000},
        {"role": "user", "content": "[System: Continue now.]", "timestamp": 1746090001},
    ]
    hermes = {"session": {"source": "cli", "model": "small", "started_at": 1746090000}, "messages": messages}
    load([LETTA["messages"], messages])

    report = load([LETTA, hermes])

    assert (report.formats, report.unchanged, report.events) == (["Letta agent file", "Hermes session"], 2, 0)
    assert Session.objects.filter(protocol="openai-chat", outside_id=fingerprint(messages)).exists()


def test_a_grown_letta_file_extends_the_session_that_holds_it_as_chat_messages(load):
    load([LETTA["messages"]])

    report = load([{**LETTA, "messages": [*LETTA["messages"], letta_says("user", "Four.")]}])

    assert (report.sessions, report.events) == (0, 1)


def test_messages_keep_their_own_times_and_a_hermes_session_its_title(load):
    messages = [
        {"role": "user", "content": "I keep bees.", "timestamp": 1746090001.5},
        {"role": "assistant", "content": "Noted.", "created_at": "2025-05-01T09:00:05Z"},
        {"role": "user", "content": "[CONTEXT COMPACTION] They keep bees.", "timestamp": "soon"},
    ]

    load([{"source": "cli", "model": "small", "started_at": NINE, "title": "Bees", "messages": messages}])

    events = Event.objects.order_by("sequence")
    assert [(each.role, each.occurred_at.second) for each in events] == [("user", 1), ("assistant", 5), ("system", 5)]
    assert Session.objects.get().description == "Bees"


def test_rows_of_hermess_database_are_decoded_and_undone_ones_are_left_out(load):
    row = {"session_id": "s1", "observed": 0, "active": 1}
    rows = [
        {**row, "role": "user", "content": '\0json:[{"type": "text", "text": "Weigh it."}]'},
        {**row, "role": "user", "content": "Wrong hive.", "active": 0},
        {**row, "role": "assistant", "content": "", "tool_calls": json.dumps([call("c1", "weigh")])},
    ]

    assert load([rows]).branches == 1
    assert said() == [("user", "Weigh it."), ("assistant", "")]
    assert Event.objects.get(role="assistant").call_ids == ["c1"]


def test_a_gemini_cli_session_is_the_same_as_one_object_and_as_a_line_for_each_change(load):
    start = {"sessionId": SESSION, "projectHash": "ab12", "startTime": NINE}
    asked = {"id": "1", "type": "user", "content": "Sum @a.txt\n--- Content from referenced files ---\n1 2"}
    reply = {"id": "2", "type": "gemini", "content": "Adding.", "thoughts": [{"subject": "Easy"}]}
    result = {"functionResponse": {"id": "t1", "name": "add", "response": {"output": "3"}}}
    finished = {**reply, "toolCalls": [{"id": "t1", "name": "add", "args": {}}]}
    late = {"$patch": {"id": "2", "toolCalls": [{"id": "t1", "result": [result]}]}}
    repeated = {"id": "2b", "type": "user", "content": [result]}
    rewound = [{"id": "3", "type": "user", "content": "Forget it."}, {"$rewindTo": "3"}]

    load([{**start, "messages": [asked, reply]}])
    load([start, asked, reply, finished, late, repeated, {"$set": {"lastUpdated": NINE}}, *rewound])

    assert said() == [("user", "Sum @a.txt"), ("assistant", "Adding."), ("assistant", ""), ("tool", '{"output":"3"}')]


def test_an_ai_studio_prompt_keeps_thoughts_apart_and_grows(load):
    chunks = [
        {"role": "user", "driveImage": {"id": "abc"}},
        {"role": "user", "text": "Whose comb?"},
        {"role": "model", "text": "Looks wild.", "isThought": True},
        {"role": "model", "text": "A wasp's.", "parts": [{"text": "A wa"}, {"text": "sp's."}]},
    ]

    for count in (2, 4):
        load([{"systemInstruction": {"text": "Be brief."}, "chunkedPrompt": {"chunks": chunks[:count]}}])

    assert [text for _, text in said()] == ["Be brief.", "", "Whose comb?", "", "A wasp's."]


def test_a_librechat_export_gives_its_latest_branch_whether_nested_or_listed(load):
    asked = {"messageId": "m1", "isCreatedByUser": True, "text": "When to feed?"}
    first = {"messageId": "m2", "parentMessageId": "m1", "isCreatedByUser": False, "text": "Never."}
    content = [
        {"type": "think", "think": "Look it up."},
        {"type": "tool_call", "tool_call": {"id": "c1", "name": "search", "args": "{}", "output": "autumn"}},
        {"type": "text", "text": {"value": "In autumn."}},
    ]
    second = {**first, "messageId": "m3", "text": "", "content": content}

    report = load([{"conversationId": SESSION, "messagesTree": [{**asked, "children": [first, second]}]}])

    assert said() == [("user", "When to feed?"), ("assistant", "In autumn.")]
    assert report.branches == 1
    assert load([{"conversationId": SESSION, "messages": [asked, first, second]}]).unchanged == 1


def test_in_a_swe_agent_trajectory_only_the_task_is_the_users(load):
    history = [
        {"role": "user", "content": "An example.", "is_demo": True},
        {"role": "user", "content": "Fix the scale."},
        {"role": "assistant", "content": "Looking.", "tool_calls": [call("c1", "ls")]},
        {"role": "tool", "content": "scale.py", "tool_call_ids": ["c1"]},
        {"role": "user", "content": "Your output was not formatted correctly."},
    ]

    load([{"trajectory": [], "history": history}])

    assert [role for role, _ in said()] == ["system", "user", "assistant", "tool", "system"]
    assert Event.objects.get(role="tool").result_ids == ["c1"]


def database(**tables):
    """Return an SQLite file. Each table is given as its columns, followed by its rows."""
    connection = sqlite3.connect(":memory:")
    for name, (columns, *rows) in tables.items():
        connection.execute(f"CREATE TABLE {name} (id INTEGER PRIMARY KEY, {columns})")
        for row in rows:
            cells = [json.dumps(cell) if isinstance(cell, dict) else cell for cell in row]
            connection.execute(f"INSERT INTO {name} ({columns}) VALUES ({', '.join('?' * len(row))})", cells)
    content = connection.serialize()
    connection.close()
    return content


def test_the_sqlite_files_of_langchain_and_the_agents_sdk_give_a_session_for_each_id(load):
    langchain = [
        "session_id, message",
        ("1", {"type": "human", "data": {"content": "I keep bees."}}),
        ("2", {"type": "human", "data": {"content": "I keep goats."}}),
        ("1", "{cut"),
        ("1", {"type": "ai", "data": {"content": "Noted."}}),
    ]
    agents = [
        "session_id, message_data, created_at",
        ("1", {"role": "user", "content": "Weigh it."}, "2025-05-01 09:00:07"),
        ("1", {"type": "function_call", "call_id": "c1", "name": "weigh", "arguments": "{}"}, None),
        ("1", {"type": "function_call_output", "call_id": "c1", "output": "31 kg"}, None),
    ]
    both = database(message_store=langchain, agent_messages=agents)

    assert load(database(message_store=langchain)).problems == ["Row 3: It holds no message as JSON."]
    assert load(database(agent_messages=agents[:2])).events == 1
    assert load(both, table="agent_messages").events == 2
    assert sorted(Session.objects.values_list("protocol", flat=True)) == ["agents-sdk-session", *["langchain-sql"] * 2]
    assert Event.objects.get(text="31 kg", role="tool").occurred_at.second == 7
    with pytest.raises(Invalid, match="message_store, agent_messages"):
        load(both)
