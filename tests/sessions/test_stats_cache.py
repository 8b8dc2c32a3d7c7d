"""Tests of the cached statistics of large spaces."""

import pytest

from sessions import stats_cache
from sessions.models import Figure
from tests.support.api import ok
from tests.support.html import text_of
from tests.support.traces import columns_holding

PAGES = ("overview/", "participants/", "sessions/")


@pytest.fixture
def large(space, monkeypatch):
    monkeypatch.setattr(stats_cache, "LARGE_FROM", 2)
    for name in ("quokka", "wombat", "numbat"):
        space.new_session(name).say("Hello")
    return space


def test_a_large_spaces_pages_say_the_same_and_when_it_was_counted(large, owner, work):
    def shown():
        return [text_of(owner.get(large.page + each)) for each in PAGES]

    first = shown()
    kept = shown()
    assert [each.replace(", counted just now", "").replace("Counted just now", "").split() for each in kept] == [
        each.split() for each in first
    ]
    large.new_session("bilby")
    overview, participants, sessions = shown()
    assert ("bilby" in overview, "bilby" in participants, "3 sessions · 3 events, counted" in sessions) == (
        False,
        False,
        True,
    )
    assert "bilby" in text_of(owner.get(large.page + "participants/?q=bil"))
    work(3600)
    stats_cache.renew_due()
    overview, participants, sessions = shown()
    assert ("bilby" in overview, "bilby" in participants, "4 sessions · 3" in sessions) == (True, True, True)
    work(8 * 86_400)
    stats_cache.renew_due()
    assert not Figure.objects.exists()


def test_an_erased_participant_leaves_them_at_once(large, owner):
    for each in PAGES:
        owner.get(large.page + each)
    assert "conversations_figure.value" in columns_holding("quokka")
    ok(large.post("erase/", {"participant": "quokka"}), 202)
    assert "conversations_figure.value" not in columns_holding("quokka")
