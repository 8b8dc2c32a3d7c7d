"""Tests of reading a session as it was at an earlier time."""

import re

import pytest
from django.utils import timezone

from memoryui.lib.times import to_wire
from tests.support.api import ok, tool_call, tool_result
from tests.support.html import text_of


def now():
    return to_wire(timezone.now())


@pytest.fixture
def story(session):
    """Each moment, with what a reader saw then."""
    seen = []
    for step in (
        lambda: None,
        lambda: session.say("I live in Lisbon."),
        lambda: session.append({"content": "Noted."}, type="status"),
        lambda: session.rewrite(0, "I live in Porto."),
        lambda: session.delete("events/1/"),
        lambda: session.say("Thanks.", occurredAt="2001-01-01T00:00:00Z"),
        lambda: ok(session.patch("events/0/", {"type": "status"})),
        lambda: ok(session.post("events/1/revisions/1/restore/")),
    ):
        step()
        seen.append((now(), {kind: ok(session.get("events/", **kind_of)) for kind, kind_of in QUERIES.items()}))
    return seen


QUERIES = {"all": {}, "type": {"eventType": "status"}, "last": {"lastN": 1}, "page": {"offset": 1, "limit": 1}}


def test_every_moment_reads_as_it_did_then(session, story):
    for moment, pages in story:
        assert {kind: ok(session.get("events/", asOf=moment, **query)) for kind, query in QUERIES.items()} == pages


def test_a_versions_own_time_includes_it(session):
    first = session.say("one")
    second = session.rewrite(0, "two")
    assert [session.texts(asOf=each["createdAt"]) for each in (first, second)] == [["one"], ["two"]]


@pytest.mark.parametrize("moment", ["yesterday", "0001-01-01T00:00:00Z"])
def test_what_is_no_time_is_refused(session, owner, moment):
    assert session.get("events/", asOf=moment).status_code == 422
    assert owner.get(session.page + "past/", {"asOf": moment}).status_code == 422


def test_the_scrubber_stops_at_every_change(session, story, owner):
    stops = re.search(r'data-stops="([^"]*)"', owner.get(session.page + "past/").text)[1].split()
    assert [session.items("events/", asOf=stop) for stop in stops] == [pages["all"]["items"] for _, pages in story]
    then = text_of(owner.get(session.page, {"asOf": stops[2]}, follow=True))
    assert ("Lisbon" in then, "Porto" in then, "Thanks" in then) == (True, False, False)


def test_a_call_had_no_result_until_it_came(session, owner):
    session.append(tool_call("c"))
    before = now()
    session.append(tool_result("c", "Sunny"))
    assert "No result" in text_of(owner.get(session.page + "past/", {"asOf": before}))
    assert "Sunny" in text_of(owner.get(session.page + "past/"))


def test_the_difference_of_two_moments_in_either_order(session, story, owner):
    for start, end in ((2, 5), (5, 2)):
        page = owner.get(session.page + "diff/", {"start": story[start][0], "end": story[end][0]})
        assert [entry["verb"] for entry in page.context["entries"]] == ["Edited", "Deleted", "Added"]
        assert "<del>Lisbon</del><ins>Porto</ins>" in page.text
    assert "Nothing changed" in text_of(owner.get(session.page + "diff/", {"start": now()}))


def test_a_long_session_has_a_bounded_scrubber_and_page(session, owner, django_assert_max_num_queries):
    session.fill(1000)
    with django_assert_max_num_queries(14):
        page = owner.get(session.page + "past/")
    assert page.context["rows"][-1].event.sequence == 999
    assert len(page.context["rows"]) <= 50
