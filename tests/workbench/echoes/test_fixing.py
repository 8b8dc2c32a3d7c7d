"""Tests the fix of echoes as one change, and its undo."""

import json

import pytest

from memories.models import Memory
from sessions.models import Session
from teams.models import AuditEntry
from tests.support.api import ok
from workbench.models import Replacement

HOME = {"text": "Lives in Tartu", "city": "Tartu", "visits": 1}
FIXED_HOME = {"text": "Lives in Tallinn", "city": "Tallinn", "visits": 1}


def bodies(session):
    return json.dumps([each["body"] for each in session.items("events/")])


def choices(session):
    return [{"id": each["id"], "version": each["version"]} for each in session.items("events/1/echoes/")]


def test_all_are_fixed_with_one_reason_as_a_correction_and_undone_together(space, spread, notes):
    before = bodies(spread)
    active_at = Session.objects.get(id=spread.id).active_at
    change = ok(spread.post("events/1/echoes/", {"reason": "Moved"}))
    assert change["changed"] == 4
    assert bodies(spread).count("Tartu") == 2  # The earlier question, and Tartuffe.
    assert notes.get("home") == FIXED_HOME
    assert {spread.items(f"events/{number}/revisions/")[-1]["reason"] for number in (2, 3, 4)} == {"Moved"}
    assert Session.objects.get(id=spread.id).active_at == active_at
    assert ok(spread.post("events/1/echoes/")) == {"changeId": None, "changed": 0}

    undo = f"changes/{change['changeId']}/undo/"
    assert ok(space.post(undo))["changed"] == 4
    assert (bodies(spread), notes.get("home")) == (before, HOME)
    assert space.post(undo).status_code == 409
    assert {"echoes.fixed", "echoes.fix_undone"} <= set(AuditEntry.objects.values_list("action", flat=True))


def test_an_agents_stale_write_leaves_the_fix_and_after_an_undo_it_is_free_again(space, spread, notes):
    change = ok(spread.post("events/1/echoes/"))
    notes.put("home", HOME)
    assert notes.get("home") == FIXED_HOME
    ok(space.post(f"changes/{change['changeId']}/undo/"))
    assert Memory.objects.get().corrected is False
    notes.put("home", FIXED_HOME)
    assert notes.get("home") == FIXED_HOME


def test_a_store_item_without_a_text_field_stays_json(spread, notes):
    notes.put("profile", {"address": {"town": "Tartu"}, "turns": 1})
    ok(spread.post("events/1/echoes/"))
    notes.put("profile", {"address": {"town": "Tartu"}, "turns": 2})
    assert notes.get("profile") == {"address": {"town": "Tallinn"}, "turns": 2}


def test_each_can_be_edited_or_left_out(spread, notes):
    call, _, answer, item = choices(spread)
    edited = [
        call | {"text": '{"city": "Tallinn", "country": "EE"}'},
        answer | {"text": "I do not know."},
        item | {"texts": ["Lives by the sea", '{"city": "Tallinn"}']},
    ]
    assert ok(spread.post("events/1/echoes/", {"items": edited}))["changed"] == 3
    events = spread.items("events/")
    assert events[2]["body"]["tool_calls"][0]["function"]["arguments"] == edited[0]["text"]
    assert [each["version"] for each in events[2:5]] == [2, 1, 2]
    assert events[4]["body"]["content"] == "I do not know."
    assert notes.get("home") == {"text": "Lives by the sea", "city": "Tallinn"}


def test_a_refused_fix_writes_nothing(spread, notes):
    call, result, answer, item = choices(spread)
    spread.rewrite(4, "It is warm in Tartu.", "assistant")
    before = bodies(spread)
    for items, status in [
        ([call, answer], 409),
        ([call, item | {"version": 7}], 409),
        ([call, {"id": spread.items("events/")[0]["id"], "version": 1, "text": "No echo"}], 409),
        ([result, call | {"text": "Tallinn"}], 422),
        ([call, answer | {"version": 2, "text": " "}], 422),
        ([call, item | {"text": "One text for two passages"}], 422),
        ([call, item | {"texts": ["x" * 2_000_000, "{}"]}], 422),
        ([call, call], 422),
    ]:
        assert spread.post("events/1/echoes/", {"items": items}).status_code == status
    for misspelt in ({"item": [call]}, call):
        assert spread.post("events/1/echoes/", misspelt).status_code == 422
    assert (bodies(spread), notes.get("home"), Replacement.objects.count()) == (before, HOME, 0)


def test_undo_is_refused_whole_unless_it_may_skip_what_has_changed(space, spread, notes):
    undo = f"changes/{ok(spread.post('events/1/echoes/'))['changeId']}/undo/"
    ok(space.patch(f"memories/{Memory.objects.get().id}/", {"content": "Lives by the sea"}))
    assert space.post(undo).status_code == 409
    assert spread.texts()[4] == "It is cold in Tallinn."
    assert ok(space.post(undo, {"skipChanged": True}))["changed"] == 3
    assert (spread.texts()[4], notes.get("home")["city"]) == ("It is cold in Tartu.", "Tallinn")


def test_undo_keeps_what_an_agent_has_since_written_to_other_fields(space, spread, notes):
    notes.put("profile", {"address": {"town": "Tartu"}, "turns": 1})
    change = ok(spread.post("events/1/echoes/"))
    notes.put("home", FIXED_HOME | {"visits": 2})
    notes.put("profile", {"address": {"town": "Tallinn", "floor": 3}, "turns": 2})
    ok(space.post(f"changes/{change['changeId']}/undo/"))
    assert notes.get("home") == HOME | {"visits": 2}
    assert notes.get("profile") == {"address": {"town": "Tartu", "floor": 3}, "turns": 2}


def test_a_memory_that_would_become_a_duplicate_is_rejected_until_the_undo(space, spread, editor):
    for content in ("Home is Tartu", "Home is Tallinn"):
        ok(space.post("memories/", {"participant": "pat", "content": content}), 201)
    before = space.known()
    change_id = ok(spread.post("events/1/echoes/"))["changeId"]
    assert (space.known(), space.known("rejected")) == (["Home is Tallinn", "Lives in Tallinn"], ["Home is Tartu"])
    assert "Rejected" in editor.get(f"{space.page}replacements/{change_id}/").text
    ok(space.post(f"changes/{change_id}/undo/"))
    assert space.known() == before


def test_two_fixes_are_undone_one_after_the_other(space, spread, notes):
    before = bodies(spread)
    first = ok(spread.post("events/1/echoes/"))
    spread.rewrite(1, "I live in Narva.")
    second = ok(spread.post("events/1/echoes/"))
    assert space.post(f"changes/{first['changeId']}/undo/").status_code == 409
    for change in (second, first):
        assert ok(space.post(f"changes/{change['changeId']}/undo/"))["changed"] == 4
    assert bodies(spread) == before.replace("I live in Tallinn", "I live in Narva")
    assert notes.get("home") == HOME


@pytest.mark.parametrize("removal", ["redaction", "erasure", "purge"])
def test_undo_brings_back_nothing_that_is_gone_for_good(space, spread, editor, removal, redact, erase, work):
    change_id = ok(spread.post("events/1/echoes/"))["changeId"]
    if removal == "redaction":
        redact("Tartu")
        assert spread.items("events/1/echoes/") == []
    elif removal == "erasure":
        erase("pat")
    else:
        ok(space.delete(f"memories/{Memory.objects.get().id}/"), 204)
        ok(spread.delete(), 204)
        work(400 * 86_400, times=2)
    assert space.post(f"changes/{change_id}/undo/").status_code == 409
    assert ok(space.post(f"changes/{change_id}/undo/", {"skipChanged": True}))["changed"] == 0
    if removal != "purge":  # By then the browser is signed out.
        assert "Tartu" not in editor.get(f"{space.page}replacements/{change_id}/").text


def test_a_find_and_replace_is_undone_by_the_same_route(space, session, replace):
    session.say("To Lisbon")
    replace("Lisbon", "Porto")
    ok(space.post(f"changes/{Replacement.objects.get().id}/undo/"))
    assert session.texts() == ["To Lisbon"]
