"""Tests of editing each shape of message in fields, and of what such an edit keeps."""

import json
import re
from html import unescape

import pytest

from tests.sessions.test_correction_pages import Editor
from tests.support import shapes
from tests.support.api import ok, tool_call, tool_result
from tests.support.html import fields_of, text_of


class FieldEditor(Editor):
    """An open editor on a new event, whose fields are found by their labels."""

    def __init__(self, client, session, body=None, sequence=None):
        self.session = session
        self.sequence = session.append(body)["sequenceId"] if sequence is None else sequence
        super().__init__(client, f"{session.page}events/{self.sequence}/edit/")

    @property
    def names(self):
        found = re.findall(r'<label[^>]* for="e\d+-(text|field-\d+)">(.*?)</label>', self.shown.text)
        return {unescape(label): name for name, label in found}

    def fill(self, values, action="save"):
        return self.press(action, **{self.names[label]: value for label, value in values.items()})

    @property
    def stored(self):
        return ok(self.session.get(f"events/{self.sequence}/"))["body"]


@pytest.fixture
def edit(editor, session):
    return lambda body=None, **options: FieldEditor(editor, session, body, **options)


def text(words, **more):
    return {"type": "text", "text": words, **more}


def stored_as(item_id, key="providerMetadata", **more):
    return {key: {"openai": {"itemId": item_id, **more}}}


def test_in_every_shape_an_edit_changes_what_was_typed_and_nothing_else(edit):
    corrections = {
        shapes.QUESTION: "Is my canoe ready?",
        "K-17": "K-71",
        shapes.RESULT: "Not yet",
        shapes.ANSWER: "No.",
    }
    for name, bodies in shapes.CONVERSATIONS.items():
        offered = []
        for body in bodies:
            form = edit(body)
            values = {
                key: value for key, value in fields_of(form.shown).items() if value and key in form.names.values()
            }
            offered += values.values()
            assert form.press(**{key: corrections[value] for key, value in values.items()}) == 200
            expected = json.dumps(body)
            for old, new in corrections.items():
                expected = expected.replace(old, new)
            assert json.dumps(form.stored) == expected, name
        assert offered == list(corrections), name


def test_arguments_keep_their_types_and_their_spelling(edit):
    arguments = '{ "price": 1.50,"to": {"city": "Troms\\u00f8", "stops": [2, null]},\n"note": "{}", "tags": [] }'
    form = edit(tool_call("c", "book", arguments))
    assert list(form.names) == ["price", "to.city", "to.stops[0]", "to.stops[1]", "note", "tags"]
    assert form.fill({"to.stops[0]": "three", "tags": "1", "note": "draft"}) == 422
    assert "Write a number" in text_of(form.shown)
    assert "must be a list" in text_of(form.shown)
    assert form[form.names["note"]] == "draft"
    assert form.fill({"to.stops[0]": "3", "tags": '["a"]', "note": 'say "12"\r\nplease'}) == 200
    expected = arguments.replace("[2,", "[3,").replace("[]", '["a"]').replace('"{}"', r'"say \"12\"\nplease"')
    assert form.stored == tool_call("c", "book", expected)


def test_a_json_result_is_fields_in_any_wrapping_and_its_files_are_left_alone(edit):
    picture = {"type": "image", "mimeType": "image/png", "data": shapes.PNG}
    for wrap in (
        lambda value: tool_result("c", json.dumps(value)),
        lambda value: tool_result("c", json.dumps({"content": [text(json.dumps(value)), picture]})),
        lambda value: {"role": "user", "content": [{"toolResult": {"toolUseId": "c", "content": [{"json": value}]}}]},
        lambda value: {"role": "user", "content": [{"type": "tool_result", "content": [text(json.dumps(value))]}]},
    ):
        form = edit(wrap({"days": 3}))
        [label] = form.names
        assert label.endswith("days")
        assert form.fill({label: "4"}) == 200
        assert form.stored == wrap({"days": 4})


def test_a_large_result_is_indented_json_and_stays_text(edit):
    form = edit(tool_result("c", json.dumps(list(range(100)))))
    [label] = form.names
    assert form[form.names[label]].startswith("[\r\n  0,")
    assert form.fill({label: "[1]"}) == 200
    assert form.stored == tool_result("c", "[1]")


def test_a_call_that_the_body_repeats_changes_everywhere(edit):
    def body(city):
        return {
            "type": "ai",
            "content": [{"type": "tool_use", "id": "c", "name": "weather", "input": {"city": city}}],
            "tool_calls": [{"id": "c", "name": "weather", "args": {"city": city}}],
            "additional_kwargs": {"tool_calls": tool_call("c", "weather", json.dumps({"city": city}))["tool_calls"]},
        }

    form = edit(body("Oslo"))
    form.fill({"city": "Faro"})
    assert form.stored == body("Faro")


def test_what_a_hosted_tool_did_has_no_fields(edit):
    search = {"type": "server_tool_use", "id": "s", "name": "web_search", "input": {"query": "tides"}}
    found = {"type": "web_search_tool_result", "tool_use_id": "s", "content": [{"encrypted_content": "abc"}]}
    assert list(edit({"role": "assistant", "content": [search, found, text("Low."), {"type": "x"}]}).names) == ["Text"]


def test_an_emptied_text_block_is_removed_or_refused(edit):
    form = edit({"role": "user", "content": [text("one"), text("two"), text("three")]})
    assert form.fill({"Text 1": "", "Text 2": "", "Text 3": " "}) == 422
    assert "delete the event" in text_of(form.shown)
    assert form.fill({"Text 2": "2"}) == 200
    assert form.stored["content"] == [text("2")]
    signed = edit({"role": "model", "parts": [{"text": "one"}, {"text": "two", "thoughtSignature": "c2ln"}]})
    assert signed.fill({"Text 2": ""}) == 422
    assert "must be kept" in text_of(signed.shown)
    result = edit({"role": "user", "content": [{"type": "tool_result", "tool_use_id": "c", "content": [text("one")]}]})
    assert result.fill({"Text": ""}) == 422
    beside_a_call = edit(tool_call("c") | {"content": "Wait."})
    assert beside_a_call.fill({"Text": ""}) == 200
    assert beside_a_call.stored == tool_call("c") | {"content": ""}


CALL = {"type": "tool-tides", "toolCallId": "c", "state": "output-available", "input": {"day": "Mon"}, "output": "Low"}
STEPS = [
    {"type": "step-start"},
    {"type": "reasoning", "text": "Look it up.", **stored_as("rs_1")},
    CALL | stored_as("fc_1", "callProviderMetadata"),
    {"type": "step-start"},
    {"type": "reasoning", "text": "Say so.", **stored_as("rs_2")},
    text("The tide is low today.", **stored_as("msg_1", phase="final")),
]


def test_a_corrected_ai_sdk_text_loses_its_item_id_and_its_reasoning(edit):
    form = edit({"role": "assistant", "parts": STEPS})
    form.fill({"day": "Tue"})
    assert form.stored["parts"][3:] == STEPS[3:]
    freed = text("High.", providerMetadata={"openai": {"phase": "final"}})
    form = edit({"role": "assistant", "parts": STEPS})
    form.press("json")
    form.press(body=form["body"].replace("The tide is low today.", "High."))
    assert form.stored["parts"] == [*STEPS[:4], freed]
    call = {"type": "tool-call", "toolCallId": "c", "toolName": "tides", "input": {}}
    blocks = [{"type": "reasoning", "text": ""}, text("Low."), call]
    tied = [block | stored_as(f"id_{n}", "providerOptions") for n, block in enumerate(blocks)]
    form = edit({"role": "assistant", "content": tied})
    form.fill({"Text": "High."})
    assert form.stored["content"] == [block | {"providerOptions": {"openai": {}}} for block in (text("High."), call)]


def test_two_peoples_changes_to_different_fields_merge(edit):
    mine = edit(tool_call("c", "book", '{"city": "Oslo", "nights": 2}'))
    edit(sequence=0).fill({"city": "Faro"})
    assert mine.fill({"nights": "3"}) == 409
    assert "Call to book: city" in text_of(mine.shown)
    assert "<del>Oslo</del><ins>Faro</ins>" in mine.shown.text
    assert mine.press("merge") == 200
    assert mine.stored == tool_call("c", "book", '{"city": "Faro", "nights": 3}')

    mine = edit({"role": "assistant", "parts": STEPS})
    edit(sequence=1).fill({"Text": "The tide is high today."})
    assert mine.fill({"day": "Tue"}) == 409
    assert mine.press("merge") == 200
    parts = mine.stored["parts"]
    assert (len(parts), parts[2]["input"], parts[4]["text"]) == (5, {"day": "Tue"}, "The tide is high today.")


def test_fields_survive_a_visit_to_json_that_adds_one(edit):
    form = edit({"role": "assistant", "content": [{"type": "tool_use", "id": "c", "name": "n", "input": {"b": "1"}}]})
    form.fill({"b": "2"}, "json")
    form.press("text", body=form["body"].replace('"b"', '"a": true, "b"'))
    assert form.fill({"a": "false"}) == 200
    assert form.stored["content"][0]["input"] == {"a": False, "b": "2"}
