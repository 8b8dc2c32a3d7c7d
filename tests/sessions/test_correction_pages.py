"""Tests of adding, editing, deleting and restoring events in the dashboard, conflicts included."""

import pytest

from tests.support.api import ok
from tests.support.html import FRAGMENT, fields_of, text_of


class Editor:
    """An open editor, which sends back whatever the server last showed."""

    def __init__(self, client, url, headers=FRAGMENT):
        self.client = client
        self.url = url
        self.headers = headers
        self.shown = client.get(url, headers=headers)

    def press(self, action="save", **typed):
        data = {**fields_of(self.shown), "action": action, **typed}
        self.shown = self.client.post(self.url, data, headers=self.headers)
        return self.shown.status_code

    def __getitem__(self, name):
        return fields_of(self.shown)[name]


@pytest.fixture
def edit(editor, session):
    return lambda: Editor(editor, session.page + "events/0/edit/")


def history(session):
    return [each["body"]["content"] for each in session.items("events/0/revisions/")]


def test_editing_the_text_leaves_the_rest_of_the_body_alone(session, edit):
    session.post("events/", raw='{"emitter":{"type":"agent"},"body":{"z":1.50,"content":"a\\nb","a":"\\u0000"}}')
    assert edit().press(text=" a\r\nc ", reason="typo") == 200
    assert '"body":{"z":1.50,"content":" a\\nc ","a":"\\u0000"}' in session.get("events/0/").text
    assert session.items("events/0/revisions/")[1]["reason"] == "typo"


@pytest.mark.parametrize("text", ["\nplain\n", "windows\r\nlines", "mixed\r\nand\n", "nul\x00", "\ud800"])
def test_saving_without_typing_writes_nothing(session, edit, text):
    session.say(text)
    assert edit().press() == 200
    assert history(session) == [text]


def test_a_draft_survives_switching_between_text_and_json(session, edit):
    session.say("one")
    form = edit()
    form.press("json", text="two", reason="why")
    form.press("text", body=form["body"].replace('"role"', '"extra": 1, "role"'))
    assert (form["text"], form["reason"]) == ("two", "why")
    form.press(text="three", type="note", emitter_type="agent", emitter_id="")
    event = ok(session.get("events/0/"))
    assert event["body"] == {"extra": 1, "role": "user", "content": "three"}
    assert (event["eventType"], event["emitterType"], event["emitterId"]) == ("note", "agent", None)


def test_a_refused_edit_keeps_the_draft_and_says_why(session, edit):
    session.say("one")
    form = edit()
    assert form.press(text="draft", emitter_id="stranger") == 422
    assert "participants" in text_of(form.shown)
    assert form["text"] == "draft"
    form.press("json")
    assert form.press(body='{"content": oops') == 422
    assert "line 1, column 13" in text_of(form.shown)
    assert form["body"] == '{"content": oops'


def test_overlapping_changes_offer_no_merge_and_can_be_saved_over(session, edit):
    session.say("I live in Lisbon")
    form = edit()
    session.rewrite(0, "I live in Faro")
    assert form.press(text="I live in Porto") == 409
    assert "<del>Lisbon</del><ins>Faro</ins>" in form.shown.text
    assert "Olive Owner changed this" in text_of(form.shown)
    assert 'value="merge"' not in form.shown.text
    assert form.press("save") == form.press("merge") == 409
    assert form.press("overwrite") == 200
    assert history(session) == ["I live in Lisbon", "I live in Faro", "I live in Porto"]


def test_saving_over_checks_the_version_again(session, edit):
    session.say("a b c")
    form = edit()
    session.rewrite(0, "a b x")
    form.press(text="mine b c")
    session.rewrite(0, "a b y")
    assert form.press("overwrite") == 409
    assert form.press("merge") == 200
    assert history(session)[-1] == "mine b y"


def test_a_draft_outlives_the_deletion_of_its_event(session, edit):
    session.say("one")
    form = edit()
    session.delete("events/0/")
    assert form.press(text="draft") == 409
    assert "deleted this" in text_of(form.shown)
    assert form.press("overwrite") == 200
    assert session.texts() == ["draft"]


def test_an_error_goes_beside_the_draft_and_not_over_it(session, edit, editor):
    session.say("one")
    form = edit()
    session.delete()
    response = editor.post(form.url, fields_of(form.shown), headers=FRAGMENT)
    assert (response.status_code, response["HX-Retarget"]) == (404, "#problem")
    editor.logout()
    response = editor.post(form.url, fields_of(form.shown), headers=FRAGMENT)
    assert (response.status_code, response["HX-Retarget"]) == (401, "#problem")


def test_a_delete_does_not_take_an_unseen_change_along(session, editor):
    session.say("one")
    form = Editor(editor, session.page + "events/0/delete/")
    session.rewrite(0, "two")
    assert form.press() == 409
    assert session.texts() == ["two"]
    assert form.press() == 200
    assert session.texts() == []


def test_restoring_from_a_stale_history_is_refused(session, editor):
    session.say("one")
    session.rewrite(0, "two")
    url = session.page + "events/0/history/1/restore/"
    assert editor.post(url, {"seen": 1}).status_code == 409
    assert editor.post(url, {"seen": 2}).status_code == 302
    assert history(session) == ["one", "two", "one"]


def test_a_long_history_is_paged_newest_first(session, editor):
    session.say("v1")
    for version in range(2, 26):
        session.rewrite(0, f"v{version}")
    first, second = (editor.get(f"{session.page}events/0/history/?page={n}").text for n in (1, 2))
    assert "<del>v5</del><ins>v6</ins>" in first
    assert "<del>v4</del><ins>v5</ins>" in second


def test_adding_an_event_twice_by_accident_adds_it_once(session, editor):
    data = {**fields_of(editor.get(session.page + "events/new/")), "text": "added"}
    assert [editor.post(session.page + "events/new/", data).status_code for _ in range(2)] == [302, 302]
    assert [(e["body"], e["emitterId"]) for e in session.items("events/")] == [
        ({"role": "user", "content": "added"}, "pat")
    ]


def test_a_sessions_edit_meets_conflicts_as_an_events_does(space, editor):
    session = space.new_session(description="old", metadata={"a": 1})
    form = Editor(editor, session.page + "edit/", headers={})
    ok(session.patch(body={"metadata": {"a": 2}}))
    assert form.press(description="mine") == 409
    assert form["description"] == "mine"
    assert "Olive Owner changed this" in text_of(form.shown)
    assert form.press("merge") == 302
    assert ok(session.get()).items() >= {"description": "mine", "metadata": {"a": 2}}.items()
