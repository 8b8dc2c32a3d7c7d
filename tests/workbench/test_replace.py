"""Tests find and replace, with its preview and undo."""

import json

import pytest

from tests.support.api import tool_call
from tests.support.html import text_of


@pytest.mark.parametrize(("scope", "reached"), [("session", 1), ("participant", 3), ("space", 4)])
def test_it_reaches_its_scope_and_is_undone_as_one_change(space, session, replace, undo, scope, reached):
    sessions = [
        session,
        space.new_session(),
        space.new_session("bot", parentSessionId=session.id),
        space.new_session("kim"),
    ]
    for each in sessions:
        each.say("To Lisbon, LISBON.")
    replace("lisbon", "Porto", scope)
    assert [each.texts() for each in sessions] == [["To Porto, Porto."]] * reached + [["To Lisbon, LISBON."]] * (
        4 - reached
    )
    undo()
    assert [each.texts() for each in sessions] == [["To Lisbon, LISBON."]] * 4
    assert undo().status_code == 409


def test_case_whole_words_and_characters_that_mean_something_elsewhere(session, replace):
    session.say("Ann, ann, Anna. 50% (a.b) axb Éa")
    replace("Ann", r"\1", match_case="on", whole_words="on")
    replace("% (a.b)", "")
    replace("éA", "ü")
    assert session.texts() == [r"\1, ann, Anna. 50 axb ü"]


def test_keys_roles_and_links_are_left_alone_and_arguments_stay_json(session, replace):
    session.append(tool_call("assistant-1", arguments='{"assistant": "ask the assistant"}'))
    replace("assistant", 'the "bot"')
    body = session.items("events/")[0]["body"]
    assert (body["role"], body["tool_calls"][0]["id"]) == ("assistant", "assistant-1")
    assert body["tool_calls"][0]["function"]["arguments"] == json.dumps({"assistant": 'ask the the "bot"'})


def test_an_unticked_event_stays(session, replace):
    first = session.say("Lisbon")
    second = session.say("Lisbon!")
    replace("Lisbon", "Porto", shown=[first["id"], second["id"]], event=[second["id"]])
    assert session.texts() == ["Lisbon", "Porto!"]


@pytest.mark.parametrize("change", ["edit", "append"])
def test_a_change_after_the_preview_stops_all_of_it(session, replace, change):
    session.say("Lisbon")
    session.say("Lisbon too")
    meanwhile = {"edit": lambda: session.rewrite(1, "Lisbon, really"), "append": lambda: session.say("Lisbon")}[change]
    refused = replace("Lisbon", "Porto", meanwhile=meanwhile)
    assert (refused.status_code, "Nothing was replaced" in text_of(refused)) == (409, True)
    assert "Porto" not in " ".join(session.texts())


def test_undoing_never_overwrites_a_later_correction(session, replace, undo):
    session.say("Lisbon")
    session.say("Lisbon too")
    replace("Lisbon", "Porto")
    session.rewrite(1, "Faro")
    assert "nothing was undone" in text_of(undo())
    assert session.texts() == ["Porto", "Faro"]
    undo(skip_changed="")
    assert session.texts() == ["Lisbon", "Faro"]


def test_memories_follow(space, session, replace, extract, work):
    session.say("I live in Lisbon.")
    extract(session)
    replace("Lisbon", "Porto")
    work()
    assert space.known() == ["I live in Porto."]


def test_too_many_matches_are_refused_with_the_limit(space, session, editor, monkeypatch):
    monkeypatch.setattr("workbench.services.find_replace.MAX_EVENTS", 2)
    session.fill(3)
    refused = editor.post(space.page + "replace/", {"find": "line", "scope": "space"})
    assert (refused.status_code, "More than 2 events" in text_of(refused)) == (422, True)
