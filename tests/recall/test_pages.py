"""Tests the search page, the playground and the recall log's pages."""

import re
from datetime import timedelta

import time_machine
from django.utils import timezone

from recall.models import Passage, Recall
from recall.services import log
from spaces.services import purge_deleted_spaces
from tests.support.api import ok
from tests.support.html import FRAGMENT, fields_of, text_of


def test_a_hit_is_highlighted_and_leads_to_its_words_in_the_transcript(owner, space, session):
    session.say("<b>Two</b> Cafés, 我喜欢喝拿铁")
    page = owner.get(space.page + "search/", {"q": "cafe 拿铁"}, headers=FRAGMENT).text
    assert "&lt;b&gt;Two&lt;/b&gt; <mark>Cafés</mark>, 我喜欢喝<mark>拿铁</mark>" in page
    assert (
        "<mark>Cafés</mark>" in owner.get(re.search(r'href="([^"]*start=[^"]*)"', page)[1].replace("&amp;", "&")).text
    )
    assert "Nothing matches" in owner.get(space.page + "search/", {"q": "cafe", "role": "tool"}).text
    assert owner.get(space.page + "search/", {"q": "cafe", "metadata": "a~1"}).status_code == 422


def test_searching_everywhere_covers_what_the_reader_may_see(cast, api, editor):
    spaces = [api.new_space(), api.new_space(), api.new_space(restricted=True)]
    for number, space in enumerate([*spaces, api.with_key(cast.key(cast.outsider)).new_space()]):
        space.new_session().say(f"zebra number{number}")
    assert sorted(re.findall(r"number\d", editor.get("/search/?q=zebra").text)) == ["number0", "number1"]


def test_the_playground_shows_what_the_agent_would_get_and_logs_nothing(owner, space, session):
    for text in ("My locker code is 4711.", "Unrelated."):
        session.say(text)
    text = text_of(owner.get(space.page + "playground/", {"query": "locker", "strategy": "relevant"}, headers=FRAGMENT))
    assert not Recall.objects.exists()
    reply = ok(session.post("context/", {"query": "locker", "strategy": "relevant"}))
    assert f"{reply['tokens']} tokens: 1 message" in text
    assert re.search("4711.*Its words match", text)
    assert "Unrelated" not in text


def test_the_log_shows_what_was_given_and_what_was_corrected_since(owner, space, session, settle):
    session.say("I live in Lisbon.")
    session.post("extract/")
    settle()
    memory = ok(session.post("context/"))["memories"][0]["id"]
    space.post("search/", {"query": "Lisbon"})
    assert "Unchanged" in owner.get(space.page + "recalls/", {"session": session.id}).text
    assert re.search("Search: Lisbon.*Context in", text_of(owner.get(f"{space.page}memories/{memory}/recalls/")))
    session.rewrite(0, "I live in Porto.")
    assert re.search(
        "After 1 event of.*2 changed", text_of(owner.get(space.page + "recalls/", {"session": session.id}))
    )
    entry = f"{space.page}recalls/{Recall.objects.get(kind='context').id}/"
    assert re.search("Stale.*<del>Lisbon</del><ins>Porto</ins>", owner.get(entry).text, re.DOTALL)
    session.delete()
    assert owner.get(entry).status_code == 404


def test_the_log_is_bounded_by_age_and_number_and_can_be_off(owner, space, session, monkeypatch):
    monkeypatch.setattr(log, "MAX_ENTRIES", 3)
    for number in range(5):
        space.post("search/", {"query": str(number)})
    log.prune()
    assert sorted(Recall.objects.values_list("query", flat=True)) == ["2", "3", "4"]
    with time_machine.travel(timezone.now() + timedelta(days=15)):
        log.prune()
    url = space.page + "settings/recall/"
    owner.post(url, {**fields_of(owner.get(url)), "recall_log_days": 0, "context_strategy": "both"})
    session.post("context/")
    assert (Recall.objects.count(), ok(space.get())["contextStrategy"]) == (0, "both")


def test_purges_take_the_index_and_the_log_along(owner, space):
    first = space.new_session()
    second = space.new_session()
    for session in (first, second):
        session.say("words")
        session.post("context/")
    first.delete()
    owner.post(space.page + "trash/bulk/", {"action": "purge", "session": first.id})
    assert (Passage.objects.count(), Recall.objects.count()) == (1, 1)
    space.delete()
    purge_deleted_spaces()
    assert (Passage.objects.count(), Recall.objects.count()) == (0, 0)
