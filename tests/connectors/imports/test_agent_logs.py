"""The logs of coding agents, in which each line is a part of one conversation."""

import json

from sessions.models import Event, Session

SESSION = "5d0c7f1e-3b52-4c77-9a41-0e6f2b8d1c93"
CALL = {"type": "tool_use", "id": "toolu_1", "name": "Read", "input": {"path": "hive.py"}}
RESULT = {"type": "tool_result", "tool_use_id": "toolu_1", "content": "FRAMES = 10"}


def said():
    return list(Event.objects.order_by("session__created_at", "sequence").values_list("role", "text"))


def claude(number, role, content, **more):
    return {
        "type": role,
        "uuid": f"line-{number}",
        "parentUuid": f"line-{number - 1}",
        "sessionId": SESSION,
        "timestamp": f"2025-05-01T09:00:{number:02}Z",
        "message": {"role": role, "content": content},
        **more,
    }


def codex(kind, **payload):
    return {"timestamp": "2025-05-01T09:00:00Z", "type": kind, "payload": payload}


def codex_says(role, text):
    kind = "input_text" if role == "user" else "output_text"
    return codex("response_item", type="message", role=role, content=[{"type": kind, "text": text}])


CLAUDE = [
    {"type": "summary", "summary": "Frames in a hive", "leafUuid": "line-7"},
    {"type": "file-history-snapshot", "messageId": "line-1", "snapshot": {}},
    claude(1, "user", "Follow the house rules.", isMeta=True),
    claude(2, "user", "<command-name>/clear</command-name>\n  <command-args></command-args>"),
    claude(3, "user", "<ide_opened_file>hive.py</ide_opened_file>\nHow many frames?"),
    claude(4, "assistant", [CALL]),
    {**claude(5, "system", ""), "message": None, "content": "Running a hook"},
    claude(6, "user", [RESULT, {"type": "text", "text": "[Request interrupted by user]"}]),
    claude(7, "assistant", [{"type": "text", "text": "Ten."}]),
]


def test_a_claude_code_log_is_one_session_in_which_only_typed_words_are_the_users(load):
    report = load(CLAUDE)

    assert (report.sessions, report.skipped, report.formats) == (1, 0, ["Claude Code log"])
    assert [role for role, _ in said()] == ["system", "system", "user", "assistant", "tool", "system", "assistant"]
    assert said()[2] == ("user", "How many frames?")
    assert Session.objects.get().description == "Frames in a hive"
    call = Event.objects.get(outside_id="line-4")
    assert json.loads(call.body_json) == {"role": "assistant", "content": [CALL]}
    assert call.occurred_at.second == 4
    assert "hive.py" in Event.objects.get(role="user").body_json


def test_a_grown_log_adds_only_its_new_lines_even_when_saved_as_an_array(load):
    load(CLAUDE[:6])

    grown = load(json.dumps(CLAUDE, indent=2))

    assert (grown.sessions, grown.events, grown.skipped) == (0, 3, 0)
    assert load(CLAUDE).unchanged == 1


def test_a_rewound_prompt_is_left_out_and_a_sub_agent_has_its_own_session(load):
    aside = {"isSidechain": True, "agentId": "a1"}
    report = load(
        [
            claude(1, "user", "Name the queen."),
            claude(2, "assistant", "Beatrix."),
            claude(3, "user", "Shorter."),
            claude(4, "assistant", "Bea."),
            claude(5, "user", "Longer.", parentUuid="line-2"),
            claude(6, "user", "Find long names.", parentUuid=None, **aside),
            claude(7, "assistant", "Beatrix Maxima.", **aside),
        ]
    )

    assert report.branches == 2
    assert [text for role, text in said() if role == "user"] == ["Name the queen.", "Longer."]
    assert Session.objects.exclude(parent=None).get().parent.outside_id == SESSION


def test_a_log_of_the_same_layout_keeps_messages_on_lines_of_other_types(load):
    result = {"role": "user", "parts": [{"functionResponse": {"id": "t1", "name": "count", "response": {"hives": 4}}}]}

    load([claude(1, "user", "Count them."), {**claude(2, "tool_result", ""), "message": result}])

    assert said() == [("user", "Count them."), ("tool", '{"hives":4}')]


def test_a_codex_log_gives_each_item_once_and_a_damaged_line_can_be_added_later(load):
    lines = [
        codex("session_meta", id=SESSION, cwd="/hives"),
        codex_says("user", "<environment_context>\n<cwd>/hives</cwd>\n</environment_context>"),
        codex_says("user", "# Context from my IDE setup:\n\n## Open tabs\n\n## My request for Codex:\nCount them."),
        codex("event_msg", type="user_message", message="Count them."),
        codex("turn_context", model="small"),
        codex("response_item", type="function_call", call_id="c1", name="shell", arguments="{}"),
        codex("response_item", type="function_call_output", call_id="c1", output="4"),
        codex_says("assistant", "Four."),
    ]
    damaged = "\n".join(json.dumps(line)[: 30 if number == 6 else None] for number, line in enumerate(lines))

    assert load(damaged).problems[0].startswith("Line 7: Not valid JSON")
    assert said()[1:] == [("user", "Count them."), ("assistant", ""), ("assistant", "Four.")]
    assert said()[0][0] == "system"
    assert load(lines).events == 1


def test_joined_codex_logs_stay_apart_and_a_fork_keeps_its_own_id(load):
    load(
        [
            codex("session_meta", id=SESSION),
            codex_says("user", "Count them."),
            codex("session_meta", id=f"{SESSION}-fork", forked_from_id=SESSION),
            codex("session_meta", id=SESSION),
            codex_says("user", "Weigh them."),
        ]
    )

    assert dict(Event.objects.values_list("text", "session__outside_id")) == {
        "Count them.": SESSION,
        "Weigh them.": f"{SESSION}-fork",
    }
