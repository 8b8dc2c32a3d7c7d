"""Importing the formats of ChatGPT, Claude, Open WebUI, ShareGPT, LangChain and Anthropic. All data is made up."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from connectors.imports.files.formats import FORMATS
from memories.services import runner
from tests.support.api import ok
from tests.support.files import chatgpt, node
from tests.support.html import text_of

UUID = "0b0e5a52-7c1d-4d5e-9a53-2f6f0c1d2e3f"


def roles_and_texts(session):
    return [(each["body"]["role"], each["body"]["content"]) for each in session.items("events/")]


def test_chatgpt_gives_the_active_path_and_counts_the_rest(load, sessions):
    context = {"content_type": "user_editable_context", "user_profile": "I am a vet."}
    mapping = {
        "late": node(
            "b", "assistant", 'Kept【4:0†source】 in \ue200entity\ue202["city","Oslo"]\ue201 【重要】', at=1.7e9 + 9
        ),
        "root": {"message": None, "parent": None, "children": ["context"]},
        "context": node("root", "user", content=context, metadata={"is_visually_hidden_from_conversation": True}),
        "a": node("context", "user", "First try", at=1.7e9 + 1),
        "abandoned": node("a", "assistant", "Regenerated away", at=1.7e9 + 99),
        "b": node("context", "user", "Second try", at=1.7e9 + 5),
    }
    report = load([{"id": UUID, "title": None, "mapping": mapping, "current_node": "late"}])
    [session] = sessions()
    assert roles_and_texts(session) == [
        ("system", "I am a vet."),
        ("user", "Second try"),
        ("assistant", "Kept in Oslo 【重要】"),
    ]
    assert (report.branches, session.data["description"], session.data["createdAt"][:19]) == (
        2,
        "Second try",
        "2023-11-14T22:13:25",
    )


@pytest.mark.parametrize("leaf", [None, "nowhere", "root"])
def test_without_a_usable_leaf_the_newest_is_taken(load, sessions, leaf):
    mapping = {
        "root": {"message": None},
        "q": node("root", "user", "Question"),
        "new": node("q", "assistant", "New", at=1.7e9 + 9),
        "old": node("q", "assistant", "Old", at=1.7e9),
    }
    load([{"mapping": mapping, "current_node": leaf}])
    assert sessions()[0].texts() == ["Question", "New"]


def test_a_loop_of_parents_ends_and_no_links_means_by_time(load, sessions):
    loop = {"a": node("b", "user", "A"), "b": node("a", "assistant", "B")}
    loose = {"2": node(None, "assistant", "Then", at=1.7e12 + 5000), "1": node(None, "user", "First", at=1.7e12)}
    load([{"mapping": loop, "current_node": "b"}, {"mapping": loose}])
    assert sorted(each.texts() for each in sessions()) == [["A", "B"], ["First", "Then"]]


def test_chatgpts_tools_and_reasoning_keep_their_kind(load, sessions, editor):
    mapping = {
        "q": node(None, "user", content={"parts": [{"content_type": "image_asset_pointer"}, "What is this?"]}),
        "t": node("q", "assistant", content={"content_type": "thoughts", "thoughts": [{"content": "Hmm"}]}),
        "c": node("t", "assistant", content={"content_type": "code", "text": "look()"}, recipient="python"),
        "r": node("c", "tool", content={"content_type": "execution_output", "text": "A heron"}),
        "u": node("r", "assistant", content={"content_type": "hologram", "angle": 4}),
    }
    load([{"mapping": mapping, "current_node": "u"}])
    page = text_of(editor.get(sessions()[0].page))
    assert all(
        words in page for words in ("Image", "What is this?", "Reasoning Hmm", "python look() Done", '"angle": 4')
    )


def test_a_later_export_adds_only_what_is_new_and_leaves_corrections(load, sessions):
    load([chatgpt("Lisbon", "Noted", id=UUID)])
    [session] = sessions()
    session.rewrite(0, "Porto")
    report = load([chatgpt("Lisbon", "Noted", "Noted", id=UUID), chatgpt("Another")])
    assert (report.sessions, report.events, session.texts()) == (1, 2, ["Porto", "Noted", "Noted"])


def test_what_is_not_to_be_remembered_is_imported_but_not_extracted(load, sessions, space):
    load([chatgpt("I am vegan.", is_do_not_remember=True), chatgpt("My dog is Rex.")])
    for each in sessions():
        ok(each.post("extract/"), 202)
    runner.run_due()
    assert space.known() == ["My dog is Rex."]


def said(key, sender, second, text="", **more):
    return {"uuid": key, "sender": sender, "text": text, "created_at": f"2025-01-01T00:00:{second:02}Z", **more}


def test_claude_reads_blocks_or_text_and_sorts_stably(load, sessions, editor):
    blocks = [
        {"type": "thinking", "thinking": "Look it up"},
        {"type": "tool_use", "name": "search", "input": {"q": "tide"}},
        {"type": "tool_result", "name": "search", "content": [{"type": "text", "text": "At noon"}]},
        {"type": "text", "text": "Noon."},
    ]
    messages = [
        said("d", "assistant", 9, "This block is not supported. Noon.", content=blocks),
        said("a", "human", 1, "Old shape", attachments=[{"file_name": "tides.txt", "extracted_content": "High water"}]),
        said("b", "assistant", 1, content=[{"type": "text", "text": "New shape"}]),
    ]
    blank = {"uuid": "x", "chat_messages": [said("e", "human", 1, files=[{"file_name": "a.png"}])]}
    report = load(json.dumps([{"uuid": UUID, "name": "Tides", "chat_messages": messages}, blank]))
    [session] = sessions()
    page = text_of(editor.get(session.page))
    assert (session.texts()[:2], report.skipped) == (["Old shape", "New shape"], 1)
    assert all(words in page for words in ("tides.txt High water", "Done", "At noon", "Noon."))
    assert "not supported" not in page


def test_claude_follows_a_tree_when_there_is_one(load, sessions):
    messages = [
        said("q", "human", 1, "Question", parent_message_uuid="00000000-0000-4000-8000-000000000000"),
        said("kept", "assistant", 2, "Kept", parent_message_uuid="q"),
        said("other", "assistant", 3, "Other", parent_message_uuid="q"),
    ]
    assert load([{"chat_messages": messages, "current_leaf_message_uuid": "kept"}]).branches == 1
    assert sessions()[0].texts() == ["Question", "Kept"]


@pytest.mark.parametrize("current", ["b", "missing", "stub"])
def test_open_webui_splits_out_reasoning_and_calls(load, sessions, current):
    content = (
        '<details type="reasoning" done="true">\n<summary>Thought</summary>\n&gt; 1 &lt; 2\n</details>\n'
        '<details type="tool_calls" id="c" name="add" '
        'arguments="&quot;{\\&quot;a\\&quot;: 1}&quot;" result="&quot;2&quot;">'
        "<summary>Tool Executed</summary></details>\nTwo."
    )
    messages = {
        "a": {"role": "user", "content": "Sum?", "childrenIds": ["gone"], "timestamp": 1700000000},
        "b": {"role": "assistant", "content": content, "parentId": "a", "timestamp": 1700000000},
        "stub": {"done": True},
    }
    load(
        json.dumps(
            [{"id": "", "chat": {"history": {"messages": messages, "currentId": current}, "messages": [messages["a"]]}}]
        )
    )
    assert sessions()[0].texts() == [
        "Sum?",
        [
            {"type": "thinking", "thinking": "1 < 2"},
            {"type": "tool_use", "id": "c", "name": "add", "input": '{"a": 1}', "content": "2"},
            {"type": "text", "text": "Two."},
        ],
    ]


def sharegpt(*texts, **more):
    return {"conversations": [{"from": ("human", "gpt")[n % 2], "value": text} for n, text in enumerate(texts)], **more}


def test_sharegpt_links_calls_and_takes_the_chosen_reply(load, sessions):
    record = sharegpt("Weather?", system="Be brief.", chosen={"from": "gpt", "value": "Sunny"}, rejected="No idea")
    record["conversations"] += [
        {"from": "function_call", "value": '{"name": "sky", "arguments": {"at": "noon"}}'},
        {"from": "observation", "value": "clear"},
    ]
    load(json.dumps(record, indent=1))
    system, _, call, result, reply = (each["body"] for each in sessions()[0].items("events/"))
    assert (system["content"], reply["content"], result["tool_call_id"]) == (
        "Be brief.",
        "Sunny",
        call["tool_calls"][0]["id"],
    )
    assert call["tool_calls"][0]["function"] == {"name": "sky", "arguments": '{"at":"noon"}'}


def test_a_short_id_in_another_file_is_another_conversation_unless_the_turns_agree(load, sessions):
    load([sharegpt("Hi", "Hello", id="1")])
    others = [
        [sharegpt("Other", id="1")],
        [sharegpt("Hi", "Good day", id="1")],
        [sharegpt("Hi", "Hello", "More", id="1")],
    ]
    assert [(each.sessions, each.events) for each in map(load, others)] == [(1, 1), (1, 2), (0, 1)]
    assert [load(each).events for each in others] == [0, 0, 0]
    assert len({each.data["participants"][0] for each in sessions()}) == 3


@pytest.mark.parametrize(
    "wrap",
    [
        lambda kind, name, fields: {"type": kind, "data": fields},
        lambda kind, name, fields: {"lc": 1, "type": "constructor", "id": ["os", "system", name], "kwargs": fields},
        lambda kind, name, fields: {"type": kind, **fields},
    ],
)
def test_langchains_three_shapes(load, sessions, wrap):
    messages = [
        wrap("human", "HumanMessage", {"content": "Seats?", "id": None}),
        wrap("ai", "AIMessageChunk", {"content": "", "tool_calls": [{"id": "c", "name": "seats", "args": {"n": 1}}]}),
        wrap("tool", "ToolMessage", {"content": "2", "tool_call_id": "c"}),
    ]
    for content in (json.dumps(messages, indent=1), [{"messages": messages}], messages):
        load(content)
    [session] = sessions()
    assert roles_and_texts(session) == [("user", "Seats?"), ("assistant", ""), ("tool", "2")]
    assert ok(session.post("context/"))["messages"][1]["tool_calls"][0]["function"]["arguments"] == '{"n":1}'


def test_anthropics_results_are_never_the_users_words(load, sessions):
    result = {"type": "tool_result", "tool_use_id": "c", "content": "I am a tool."}
    words = {"type": "text", "text": "And?"}
    report = load(
        [{"system": [{"type": "text", "text": "Be kind."}], "messages": [{"role": "user", "content": [result, words]}]}]
    )
    kinds = [(each["eventType"], each["emitterType"]) for each in sessions()[0].items("events/")]
    assert (kinds, report.formats) == (
        [("message", "agent"), ("tool_output", "agent"), ("message", "user")],
        ["Anthropic messages"],
    )


def test_of_logged_requests_that_extend_one_another_the_longest_is_kept(load, sessions):
    def logged(*texts, reply):
        messages = [{"role": ("user", "assistant")[n % 2], "content": text} for n, text in enumerate(texts)]
        messages[-1]["content"] = [{"type": "text", "text": texts[-1], "cache_control": {"type": "ephemeral"}}]
        return {"request": {"messages": messages}, "response": {"role": "assistant", "content": reply}}

    load([logged("a", reply="b"), logged("x", reply="y"), logged("a", "b", "c", reply="d")])
    assert [(len(each.texts()), each.texts()[-1]) for each in sessions()] == [(2, "y"), (4, "d")]


KEYS = "mapping message parent children author role content parts chat_messages sender text type history messages chat from value conversations data kwargs lc id output current_node create_time request response tool_calls content_type uuid"  # noqa: E501
ANY_JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.sampled_from(["", "a", "user", "ai", "tool", "text", "tool_use", "function_call"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from([*KEYS.split(), "a"]), inner, max_size=6)
    ),
    max_leaves=12,
)


@given(ANY_JSON, ANY_JSON, st.sampled_from(KEYS.split()))
def test_no_field_of_the_wrong_type_crashes_a_reader(one, other, key):
    odd = {"role": "user", "from": "human", "value": other, "type": "ai", "content": one, key: other}
    for record in (
        {"mapping": {"a": {"message": odd, key: one}, "b": other}, key + "_": one},
        {"chat_messages": [odd, one]},
        {"history": {"messages": {"a": odd, "b": one}, "currentId": other}},
        {"conversations": [odd, one]},
        [{"type": "ai", "data": odd}, one],
        {"messages": [{"role": "user", "content": one}, other], "response": one},
    ):
        for source in (each for each in FORMATS if each.matches(record)):
            assert all(
                isinstance(turn.body, dict) for item in source.read(record) for turn in getattr(item, "turns", ())
            )
