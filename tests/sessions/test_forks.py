"""Tests of forking a session, and of comparing a fork with its original."""

import pytest

from sessions.models import Session
from tests.support.api import ok, rule
from tests.support.html import fields_of, text_of


@pytest.fixture
def original(session):
    for text in ("zero", "one", "two", "three"):
        session.say(text)
    session.delete("events/1/")
    return session


def test_a_fork_copies_up_to_its_event_and_the_original_stays(original):
    before = (original.items("events/"), ok(original.get()))
    fork = original.fork(2, body={"role": "user", "content": "deux"})
    fork.say("trois")

    assert [(each["sequenceId"], each["body"]["content"]) for each in fork.items("events/")] == [
        (0, "zero"),
        (2, "deux"),
        (3, "trois"),
    ]
    assert fork.items("events/")[0]["occurredAt"] == before[0][0]["occurredAt"]
    assert (fork.data["forkedFromSessionId"], fork.data["forkedAtSequenceId"], fork.data["eventCount"]) == (
        original.id,
        2,
        2,
    )
    assert (original.items("events/"), ok(original.get())) == before
    assert fork.texts(offset=1) == ["deux", "trois"]


def test_a_fork_gets_extraction_but_no_rule_that_deletes(space, original):
    ok(space.patch(body={"defaultLifecycleStrategies": [rule(ttl=60), rule("extract_memories", idle=60)]}))
    [strategy] = original.fork(0).data["lifecycleStrategies"]
    assert (strategy["type"], strategy["opts"]["softDelete"]) == ("extract_memories", False)


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ({"sequenceId": 1}, 404),
        ({"sequenceId": 9}, 404),
        ({}, 422),
        ({"sequenceId": 0, "body": {"content": "x" * 200}}, 413),
    ],
)
def test_a_refused_fork_leaves_nothing(original, settings, body, status):
    settings.MAX_EVENT_BYTES = 100
    assert original.post("fork/", body).status_code == status
    assert Session.objects.count() == 1


def test_a_fork_adds_no_memory_or_source_and_a_correction_still_reaches_the_memory(space, session, home, extract, work):
    session.say("I live in Lisbon.")
    fork = session.fork(0)
    extract(session)
    for each in (fork, fork.fork(0)):
        extract(each)
    [memory] = space.items("memories/")
    assert [source["sessionId"] for source in memory["sources"]] == [session.id]
    session.rewrite(0, "I live in Porto.")
    work()
    assert space.known() == [home("Porto")]


def test_what_only_the_fork_holds_is_extracted(space, session, extract):
    session.say("I am vegan.")
    fork = session.fork(0)
    fork.say("My dog is Rex.")
    extract(fork)
    extract(session)
    assert space.known() == ["I am vegan.", "My dog is Rex."]


def test_the_page_forks_with_a_change_and_both_show_their_relation(original, editor):
    url = original.page + "events/2/fork/"
    landed = editor.post(url, {**fields_of(editor.get(url)), "text": "deux", "action": "save"}, follow=True)
    fork = Session.objects.get(forked_from=original.id)
    assert "Forked from" in text_of(landed)
    assert f"{fork.id}/compare/" in editor.get(original.page).text
    compared = editor.get(original.page.replace(original.id, str(fork.id)) + "compare/")
    assert [(pair["sequence"], pair["same"]) for pair in compared.context["pairs"]] == [
        (0, True),
        (2, False),
        (3, False),
    ]
    assert "<del>two</del><ins>deux</ins>" in compared.text


def test_a_fork_outlives_its_original(original, editor):
    fork = original.fork(0)
    original.delete()
    assert "a session that has been deleted" in text_of(editor.get(fork.page))
    assert editor.get(fork.page + "compare/").status_code == 404


def test_sub_agents_are_listed_under_their_parent(api, space, editor):
    parent = space.new_session(description="Parent")
    space.new_session(description="Between")
    child = space.new_session(description="Child", parentSessionId=parent.id)

    def listed(**query):
        return [row["title"] for row in editor.get(space.page, query).context["rows"]]

    assert (listed(), listed(description="chi")) == (["Between", "Parent", "Child"], ["Child"])
    assert "Sub-agent of Parent" in text_of(editor.get(child.page))
    assert child.page in editor.get(parent.page).text
    parent.delete()
    assert listed() == ["Child", "Between"]
    assert api.new_space().post("sessions/", {"participants": ["p"], "parentSessionId": child.id}).status_code == 404
