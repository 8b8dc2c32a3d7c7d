"""Tests of how the transcript page shows and pages through events."""

import base64
import re

import pytest

from tests.support.api import tool_call, tool_result
from tests.support.html import FRAGMENT, fields_of, shown_events, text_of


def test_stored_text_stays_text(owner, space):
    attack = (
        '<script>alert(1)</script> <b hx-get="/x">{{ 7*7 }} =1+1 &lt; ![i](http://evil.example/i) [j](javascript:x)'
    )
    session = space.new_session(attack[:200], description=attack, metadata={attack: attack, "items": "kept"})
    session.say(attack, type="<i>")
    session.append(tool_call("<i>", attack, attack))
    session.append({"items": attack})
    session.rewrite(0, attack + " more", reason=attack)
    for path in ("", "?view=json", "events/0/history/", "events/0/edit/", "events/2/raw/", "edit/", "../"):
        page = owner.get(session.page + path if path != "../" else space.page)
        assert not re.search(r'<script>|<b |<i>|<img[^>]*evil|href="javascript', page.text)
        assert "{{ 7*7 }} =1+1 &lt;" in text_of(page)


def test_pages_open_with_nul_and_lone_surrogates_everywhere(owner, api):
    odd = "a\x00\ud800"
    space = api.new_space(name=odd, description=odd, customInstructions=odd)
    session = space.new_session(odd, description=odd, metadata={odd: odd, "name": odd}, deduplicationKey=odd)
    session.say(odd, type=odd)
    session.say("other")
    session.rewrite(0, odd * 2, reason=odd)
    events = ["events/0/" + each for each in ("", "edit/", "delete/", "history/", "raw/", "download/")]
    pages = [session.page + each for each in ("", "?type=%00", "edit/", "lifecycle/", *events)]
    pages += ["/", *(space.page + each for each in ("", "settings/", "llm/", "delete/"))]
    assert {path: owner.get(path).status_code for path in pages} == dict.fromkeys(pages, 200)


@pytest.mark.parametrize("form", ["edit", "delete", "fork", "flag"])
def test_a_form_opened_by_its_url_under_a_call_is_for_the_result(owner, session, form):
    session.append(tool_call("c1", "get_order"))
    session.append(tool_result("c1", "shipped"))
    html = owner.get(f"{session.page}events/1/{form}/").text
    assert re.findall(rf'\saction="[^"]*/events/(\d+)/{form}/', html) == ["1"]


def test_markdown_is_rendered(owner, session):
    session.say("**bold** `code`\n\n# Title\n\n| a |\n|--:|\n| 1 |")
    html = owner.get(session.page).text
    assert all(
        part in html for part in ("<strong>bold</strong>", '<p class="heading">Title', '<td class="align-right">')
    )


def test_a_result_folds_under_the_nearest_call_with_its_id(owner, session):
    for body in (
        tool_call("c1", "first"),
        tool_result("c1", "one"),
        tool_call("c1", "second"),
        tool_result("c1", "Error: two"),
        tool_call("c2", "third"),
        tool_result("unknown", "orphan"),
    ):
        session.append(body)
    page = owner.get(session.page)
    calls = re.findall(r'<details class="call" (open)?>(.*?)</details>', page.text, re.DOTALL)
    summary = [(bool(opened), re.findall(r"event-\d+|Done|Failed|No result", html)) for opened, html in calls]
    assert summary == [(False, ["Done", "event-1"]), (True, ["Failed", "event-3"]), (False, ["No result"])]
    assert shown_events(page) == [0, 1, 2, 3, 4, 5]


def test_a_result_stays_visible_when_its_call_is_deleted(owner, session):
    session.append(tool_call("c1"))
    session.append(tool_result("c1", "the answer"))
    session.delete("events/0/")
    assert "the answer" in text_of(owner.get(session.page))


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"content": [{"type": "text", "text": "hello"}, {"type": "novel", "x": 1}]}, ["hello", '"novel"']),
        ({"content": [{"type": "tool_use", "id": "t", "name": "calc", "input": {"n": 2}}]}, ["calc", "n: 2"]),
        ({"type": "ai", "content": "", "tool_calls": [{"name": "calc", "args": {"n": 2}}]}, ["calc", "n: 2"]),
        (tool_call("c", "calc", "not [json"), ["not [json"]),
        ({"content": "\u200b", "in_progress": True}, ["No content", "In progress"]),
        (
            {
                "content": "\u200b",
                "tool_calls": [{"name": "calc", "arguments": "{}", "content": "42", "status": "complete"}],
                "reasonings": [{"content": "pondering"}],
            },
            ["Done", "42", "pondering"],
        ),
        ({"temperature": 21}, ['"temperature": 21']),
    ],
)
def test_message_shapes(owner, session, body, words):
    session.append(body)
    text = text_of(owner.get(session.page))
    assert [word for word in words if word not in text] == []


def test_a_huge_result_is_cut_with_its_true_size_and_can_be_had_whole(owner, session):
    session.append(tool_result("c", "word " * 1_000_000 + "THE END"))
    page = owner.get(session.page)
    assert len(page.content) < 40_000
    assert "4.8 MB" in text_of(page)
    assert "THE END" in owner.get(session.page + "events/0/?whole=1", headers=FRAGMENT).text
    assert owner.get(session.page + "events/0/download/").json()["content"].endswith("THE END")


def test_base64_is_never_inlined(owner, session):
    data = base64.b64encode(bytes(range(256)) * 4).decode()
    session.append({"content": [{"type": "image_url", "image_url": {"url": f"data:image/png;base64,{data}"}}]})
    session.append(tool_result("c", data))
    assert all(data[:80] not in owner.get(session.page + path).text for path in ("", "?view=json", "events/0/raw/"))


def test_paging_both_ways_from_a_permalink_shows_each_event_once(owner, session):
    for number in range(60):
        session.append(tool_call(f"c{number}"))
        session.append(tool_result(f"c{number}", "r"))
        session.say("next")
    page = owner.get(session.page + "events/90/")
    shown = shown_events(page)
    state = fields_of(page)
    assert 90 in shown
    while int(state["first"]) > 0:
        part = owner.get(f"{session.page}?before={state['first']}", headers=FRAGMENT)
        shown = shown_events(part) + shown
        state = state | fields_of(part)
    while "following" not in state:
        part = owner.get(f"{session.page}?from={state['next']}", headers=FRAGMENT)
        shown = shown + shown_events(part)
        state = state | fields_of(part)
        shown = list(dict.fromkeys(shown)) if "outerMorph" in part.text else shown  # A call redrawn with its result.
    assert shown == list(range(180))


def test_the_type_filter_holds_while_paging(owner, session):
    session.fill(60)
    session.say("a status", type="status")
    assert shown_events(owner.get(session.page + "?type=status")) == [60]
    assert "type=message&amp;from=50" in owner.get(session.page + "?type=message").text
    assert "No event matches" in owner.get(session.page + "?type=other").text


def test_a_long_session_costs_no_more_queries_or_rows(owner, session, django_assert_max_num_queries):
    session.fill(1000)
    with django_assert_max_num_queries(18):
        assert shown_events(owner.get(session.page + "?latest=1")) == list(range(950, 1000))


def test_idle_gaps_and_the_readers_zone(owner, session):
    session.say("a", occurredAt="2020-01-02T02:00Z")
    session.say("b", occurredAt="2020-01-02T04:00Z")
    owner.cookies["memoryui_zone"] = "Asia%2FShanghai"
    text = text_of(owner.get(session.page))
    assert "2 Jan 2020, 10:00" in text
    assert "2 hours later" in text
    owner.cookies["memoryui_zone"] = "../../etc"
    assert "2 Jan 2020, 02:00" in text_of(owner.get(session.page))


def test_polling_is_empty_until_something_changes(owner, session):
    session.fill(2)
    state = fields_of(owner.get(session.page))

    def poll():
        return owner.get(session.page + "changes/", state, headers=FRAGMENT)

    assert poll().status_code == 204
    session.rewrite(1, "edited")
    session.say("new")
    changes = poll()
    assert shown_events(changes) == [1]
    assert "1 new event" in text_of(changes)
    state |= fields_of(changes)
    assert poll().status_code == 204


def test_back_and_forward_get_the_whole_page(owner, session):
    session.say("a")
    response = owner.get(session.page + "events/0/history/", headers={**FRAGMENT, "HX-Request-Type": "full"})
    assert "<html" in response.text
    assert "HX-Request-Type" in response["Vary"]
