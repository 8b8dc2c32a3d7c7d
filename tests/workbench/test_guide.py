"""Tests the demo's wrong answer, and the guide that leads through its fix."""

import pytest

from memories import queries as memory_queries
from memories.models import Memory, Origin
from sessions.services import events
from spaces.models import Space
from tests.support.html import text_of
from workbench.echoes import queries as echoes
from workbench.guide import story
from workbench.influences.given import given_for
from workbench.influences.moment import moment_of

FRAGMENT = {"HX-Request": "true", "HX-Request-Type": "partial"}


@pytest.fixture
def demo(editor, cast):
    """The demo as it is before the worker has done anything."""
    url = editor.post(f"/teams/{cast.team.id}/demo/").url
    space = Space.objects.get(name=story.SPACE_NAME)
    space.page = url
    return space


@pytest.fixture
def viewer(cast):
    return cast.browser(cast.viewer)


def guide(browser, demo, on=""):
    headers = FRAGMENT | {"HX-Current-URL": f"http://testserver{demo.page}{on}"}
    return browser.get(f"{demo.page}guide/", headers=headers)


def correct(cast, demo):
    cause = story.find(demo).cause
    body = cause.body | {"content": cause.text.replace(story.MISHEARD, story.MEANT)}
    events.edit_events(cast.caller(cast.editor), cause.session, [events.Edit(cause.sequence, body=body)])


def test_the_mistake_is_remembered_given_and_echoed_before_the_worker_runs(demo, cast, work):
    found = story.find(demo)
    memory = Memory.objects.get(origin=Origin.BUILTIN, sources__event=found.cause, content__contains=story.MISHEARD)
    assert memory.id in given_for(moment_of(found.reply.session, found.reply)).memories

    correct(cast, demo)
    cause = story.find(demo).cause
    labels = [echo.label for echo in echoes.find(cause.session, cause).items]
    assert labels == ["Assistant", "Tool call", "Tool result", "Assistant", "Memory"]

    work()
    extracted = memory_queries.in_state(Memory.objects.filter(origin=Origin.BUILTIN), "active")
    assert extracted.filter(sources__event=cause, content__contains=story.MEANT).count() == 1
    assert not extracted.filter(content__contains=story.MISHEARD).exists()


def test_the_guide_follows_the_data_and_offers_a_viewer_no_edit(demo, cast, editor, viewer):
    at_the_cause = f"sessions/{story.find(demo).cause.session_id}/"
    assert "Show the wrong answer" in text_of(guide(viewer, demo))
    unreadable = viewer.get(f"{demo.page}guide/", headers=FRAGMENT | {"HX-Current-URL": "http://["})
    assert "Show the wrong answer" in text_of(unreadable)
    assert "Edit her message" in text_of(guide(editor, demo, at_the_cause))
    assert "<a " not in guide(viewer, demo, at_the_cause).text

    correct(cast, demo)
    assert "Show the echoes" in text_of(guide(editor, demo))
    assert "An editor can fix" in text_of(guide(viewer, demo))
    assert "<a " not in guide(viewer, demo).text

    story.find(demo).reply.session.events.update(deleted=True)
    assert guide(editor, demo).text.strip() == ""


def test_the_guide_is_dismissed_for_one_user_and_shows_in_no_other_space(demo, editor, viewer, space):
    for _ in range(2):
        assert viewer.post(f"{demo.page}guide/").url == demo.page
    assert "Show the wrong answer" not in viewer.get(demo.page).text
    assert "Show the guide" in viewer.get(demo.page).text
    assert "Show the wrong answer" in editor.get(demo.page).text

    viewer.post(f"{demo.page}guide/", {"show": "on"})
    assert "Show the wrong answer" in viewer.get(demo.page).text
    assert "/guide/" not in editor.get(space.page).text
