"""Tests of extracting from a whole space, and of what the Memories page says meanwhile."""

import pytest

from memories.models import Run
from memories.services import backlog, whole_space
from tests.support.api import ok
from tests.support.loopback import Answer

FRAGMENT = {"HX-Request": "true", "HX-Request-Type": "partial"}


def fill(space, *participants):
    for participant in participants:
        space.new_session(participant).say("I live in Lisbon.")


def owners(space):
    return sorted(each["participant"] for each in space.items("memories/"))


def test_it_reads_what_is_unread_for_one_participant_or_for_all(space, work):
    fill(space, "ann", "bob")
    space.new_session("silent")
    assert ok(space.post("extract/", {"participant": "ann"}), 202) == {"queued": 1, "complete": True}
    work()
    assert owners(space) == ["ann"]
    assert ok(space.post("extract/"), 202)["queued"] == 1
    assert ok(space.get("status/"))["pendingExtractions"] == 1
    work()
    assert owners(space) == ["ann", "bob"]
    assert ok(space.post("extract/"), 202)["queued"] == 0
    assert len(space.items("sessions/")) == 3


def test_bad_input_and_a_switched_off_memory_are_refused(space):
    for participant in ("", 7, ["ann"], "x" * 600):
        ok(space.post("extract/", {"participant": participant}), 422)
    ok(space.patch(body={"longTermMemory": False}))
    ok(space.post("extract/"), 409)


def test_a_large_space_is_searched_and_read_a_few_sessions_at_a_time(space, work, monkeypatch):
    monkeypatch.setattr(whole_space, "SEARCH_BATCH", 2)
    monkeypatch.setattr(backlog, "RUNS_AT_ONCE", 1)
    fill(space, *"abcde")
    assert ok(space.post("extract/"), 202) == {"queued": 2, "complete": False}
    backlog.start_due()
    backlog.start_due()
    assert Run.objects.count() == 1
    work()
    assert owners(space) == list("abcde")


def test_a_failing_model_pauses_it_until_the_settings_are_mended(space, work, model, editor, monkeypatch):
    monkeypatch.setattr(backlog, "RUNS_AT_ONCE", 1)
    model.script = [Answer({}, 401)]
    fill(space, "ann", "bob")
    ok(space.post("extract/"), 202)
    work(10, times=2)
    assert len(model.calls) == 1
    page = editor.get(space.page + "memories/").text
    assert all(words in page for words in ("Paused", "1 failed", "Extraction has failed"))
    ok(space.patch(body={"llmApiKey": "right"}))
    work()
    assert owners(space) == ["ann", "bob"]


def test_the_button_shows_progress_that_is_polled_until_it_is_done(space, work, editor):
    fill(space, "ann", "bob")
    page = editor.post(space.page + "extraction/start/", follow=True).text
    assert "0 of 2 sessions read" in page
    assert "Sessions are being read" in page
    assert "hx-trigger" in editor.get(space.page + "extraction/", headers=FRAGMENT).text
    assert editor.get(space.page + "memories/first/", headers=FRAGMENT).status_code == 204
    work()
    done = editor.get(space.page + "extraction/", headers=FRAGMENT).text
    assert "2 of 2 sessions read · 2 new memories" in done
    assert "hx-trigger" not in done
    assert editor.get(space.page + "memories/first/", headers=FRAGMENT)["HX-Refresh"] == "true"


def test_it_can_be_stopped(space, work, admin):
    fill(space, "ann")
    ok(space.post("extract/"), 202)
    admin.post(space.page + "extraction/stop/")
    work()
    assert owners(space) == []


@pytest.mark.parametrize(("role", "can_act"), [("editor", True), ("viewer", False)])
def test_an_empty_page_says_why_and_offers_what_the_role_may_do(space, work, cast, role, can_act):
    browser = cast.browser(getattr(cast, role))

    def page():
        return browser.get(space.page + "memories/").text

    assert "has no sessions" in page()
    assert ("Import conversations" in page()) is can_act
    session = space.new_session()
    assert "Nothing to read yet" in page()
    session.say("Hello!")
    assert "have not been read" in page()
    assert ("extraction/start/" in page()) is can_act
    ok(space.post("extract/"), 202)
    work()
    assert "Nothing worth keeping" in page()
    ok(space.patch(body={"longTermMemory": False}))
    assert "until an admin switches it on" in page()


def test_the_page_says_when_all_memories_wait_for_approval(space, work, editor):
    ok(space.patch(body={"approveMemories": True}))
    fill(space, "ann")
    ok(space.post("extract/"), 202)
    work()
    assert "all are waiting for approval" in editor.get(space.page + "memories/").text
