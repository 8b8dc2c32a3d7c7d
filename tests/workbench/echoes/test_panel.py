"""Tests the Echoes panel, and the step to it from the editor."""

import re
from html import unescape

from tests.support.html import fields_of, text_of
from workbench.models import Replacement

FRAGMENT = {"HX-Request": "true", "HX-Request-Type": "partial"}


def panel(browser, session, query=""):
    return browser.get(f"{session.page}events/1/echoes/{query}", headers=FRAGMENT)


def form_of(response):
    """What a browser would send, with every echo ticked."""
    marks = re.findall(r'name="shown" value="([^"]*)"', response.text)
    return fields_of(response) | {"shown": marks, "echo": list(marks)}


def fix(browser, session, form, query=""):
    return browser.post(f"{session.page}events/1/echoes/fix/{query}", form, headers=FRAGMENT)


def test_saving_leads_to_the_echoes_and_their_fix_to_the_replay_of_the_wrong_reply(spread, editor):
    query = f"?from={spread.id}:4"
    draft = fields_of(editor.get(f"{spread.page}events/1/edit/{query}", headers=FRAGMENT))
    saved = editor.post(f"{spread.page}events/1/edit/", draft | {"text": "I live in Elva."}, headers=FRAGMENT)
    shown = editor.get(unescape(re.search(r'hx-get="([^"]*saved=1[^"]*)"', saved.text)[1]), headers=FRAGMENT)
    assert "<del>Tartu</del><ins>Elva</ins>" in shown.text
    assert "Changing a stored tool call does not undo what the tool did." in text_of(shown)
    action = unescape(re.search(r'hx-post="([^"]*)"', shown.text)[1])
    fixed = editor.post(action, form_of(shown), headers=FRAGMENT)
    assert "Fixed 3 events and 1 memory." in text_of(fixed)
    assert f"{spread.page}events/4/replay/" in fixed.text

    change = Replacement.objects.get()
    assert "Lives in" in text_of(editor.get(f"/spaces/{change.space_id}/replacements/{change.id}/"))
    undone = editor.post(f"{spread.page}events/1/echoes/{change.id}/undo/", headers=FRAGMENT)
    assert "The fix was undone." in text_of(undone)
    assert spread.texts()[4] == "It is cold in Tartu."


def test_after_a_save_without_echoes_no_panel_opens_unless_there_is_a_reply_to_replay(session, editor):
    session.fill(2)
    assert panel(editor, session, "?saved=1&from=nonsense").content == b""
    assert "Replay the reply" in text_of(panel(editor, session, f"?saved=1&from={session.id}:1"))


def test_edits_and_ticks_outlast_an_error_and_a_conflict(spread, editor):
    form = form_of(panel(editor, spread))
    call, result, answer, _ = form["shown"]
    form["echo"].remove(result)
    form[f"text-{answer}-0"] = "My own words"
    refused = fix(editor, spread, form | {f"text-{call}-0": "{"})
    assert (refused.status_code, "must stay valid JSON" in refused.text) == (422, True)
    spread.patch("events/2/", {"type": "call"})
    conflict = fix(editor, spread, form)
    assert (conflict.status_code, "Nothing was fixed." in conflict.text) == (409, True)
    assert not re.search(rf'value="{result}"\s+checked', conflict.text)
    assert fix(editor, spread, form_of(conflict)).status_code == 200
    assert spread.texts()[4] == "My own words"


def test_a_fix_is_refused_once_the_event_was_corrected_again(spread, editor):
    form = form_of(panel(editor, spread))
    spread.rewrite(1, "I live in Elva.", reason="Again")
    assert fix(editor, spread, form).status_code == 409
    assert spread.texts()[4] == "It is cold in Tartu."


def test_what_was_left_out_or_has_only_a_placeholder_starts_unticked(spread, editor):
    form = form_of(panel(editor, spread))
    form["echo"].pop()
    fixed = fix(editor, spread, form)
    assert "1 place still repeats" in text_of(fixed)
    assert " checked" not in fixed.text
    spread.delete("events/1/")
    shown = panel(editor, spread)
    assert "[removed]" in text_of(shown)
    assert " checked" not in shown.text


def test_a_viewer_sees_the_echoes_and_no_way_to_fix_them(cast, spread):
    shown = panel(cast.browser(cast.viewer), spread)
    assert "4 places still repeat" in text_of(shown)
    assert not re.search("<button|<textarea|checkbox", shown.text)
