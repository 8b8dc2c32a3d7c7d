"""Tests that a person's correction does not count as activity in a session."""

from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from tests.sessions.test_correction_pages import Editor
from tests.support.api import ok


@pytest.fixture
def old_session(session):
    with time_machine.travel(timezone.now() - timedelta(days=30)):
        session.say("To Paris.")
        session.rewrite(0, "To Oslo.")
    return session


def last_active(session):
    return ok(session.get())["lastActivityAt"]


@pytest.mark.parametrize("way", ["page", "API with a reason", "restore", "find and replace"])
def test_a_correction_leaves_a_session_idle(old_session, editor, replace, undo, way):
    before = last_active(old_session)
    if way == "page":
        Editor(editor, old_session.page + "events/0/edit/").press(text="To Paris.")
    elif way == "API with a reason":
        old_session.rewrite(0, "To Paris.", reason="They misspoke.")
    elif way == "restore":
        ok(old_session.post("events/0/revisions/1/restore/"))
    else:
        replace("Oslo", "Rome")
        undo()
        replace("Oslo", "Paris")
    assert old_session.texts() == ["To Paris."]
    assert last_active(old_session) == before


def test_a_plain_edit_by_the_api_is_activity(old_session):
    before = last_active(old_session)
    old_session.rewrite(0, "To Oslo, by train.")
    assert last_active(old_session) > before
