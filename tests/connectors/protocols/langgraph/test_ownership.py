"""Tests whom LangGraph data belongs to: one person's is neither shown nor touched for another."""

import json

import pytest

from privacy.services.erasure import carry_out_erasures
from tests.connectors.protocols.langgraph.conftest import newest
from tests.support.api import ok
from tests.support.graphs import chain, config, echo, held, say
from tests.support.traces import columns_holding


def export(space, participant):
    return json.loads(b"".join(space.get("erase/export/", participant=participant)))


def exported_memories(space, participant):
    return sorted(each["content"] for each in export(space, participant)["memories"])


def erase(space, participant):
    ok(space.post("erase/", {"participant": participant}), 202)
    carry_out_erasures()


def put_in_a_run(saver, store, user, namespace, key, text):
    def remember(state, *, store):
        store.put(namespace, key, {"text": text})

    say(chain(remember, saver=saver, store=store), "hi", where=config(f"thread of {user}", user))


@pytest.mark.parametrize("in_a_run", [True, False])
@pytest.mark.parametrize("namespace", ["memories.{}", "{}.profile", "users.{}.notes.1", "org.1.user.{}", "{}.1"])
def test_an_id_that_equals_a_key_or_a_label_takes_nobody_elses_item(space, saver, store, namespace, in_a_run):
    for user in "123":
        place = tuple(namespace.format(user).split("."))
        if in_a_run:
            put_in_a_run(saver, store, user, place, "1", f"Of {user}")
        else:
            store.put(place, "1", {"text": f"Of {user}"})
    assert exported_memories(space, "1") == ["Of 1"]
    erase(space, "1")
    assert space.known() == ["Of 2", "Of 3"]


def test_a_runs_item_is_its_users_unless_it_is_put_in_another_users_place(space, saver, store):
    put_in_a_run(saver, store, "1", ("notes", "2"), "k", "Second note of 1")
    put_in_a_run(saver, store, "2", ("notes", "1"), "k", "First note of 2")
    put_in_a_run(saver, store, "2", ("users", "1"), "k", "About 1")
    assert exported_memories(space, "2") == ["First note of 2"]
    erase(space, "1")
    assert space.known() == ["First note of 2"]


@pytest.mark.parametrize("person", ["pat", "pat@example.com", "eu/pat"])
@pytest.mark.parametrize("deleted", [False, True])
def test_a_key_names_a_person_only_in_a_table_of_people(space, store, person, deleted):
    store.put(("users",), person, {"text": "zq7marker"})
    store.put(("users",), "kim", {"text": "Of kim"})
    store.put(("documents",), person, {"text": "A document"})
    if deleted:
        store.delete(("users",), person)
    erase(space, person)
    assert (space.known(), columns_holding("zq7marker")) == (["A document", "Of kim"], set())


def test_a_copy_of_a_thread_that_another_user_joined_stays_theirs(space, saver):
    def note(state):
        return {"notes": {"last": state["messages"][-1].content}}

    graph = chain(note, saver=saver)
    say(graph, "I am zq7marker")
    saver.copy_thread("trip", "copy")
    say(graph, "A secret of kim", where=config("copy", "kim"))
    assert "A secret of kim" not in json.dumps(export(space, "pat"))
    erase(space, "pat")
    assert (held(graph, config("copy", "kim")), columns_holding("zq7marker")) == (
        ["[erased]", "A secret of kim"],
        set(),
    )


def test_the_context_of_a_shared_thread_has_the_memories_of_whoever_is_answered(space, saver):
    graph = chain(echo, saver=saver)
    for user in ("ann", "bob"):
        ok(space.post("memories/", {"participant": user, "content": f"A secret of {user}"}), 201)
    for user in ("ann", "bob", "ann"):
        say(graph, "What is my secret?", where=config(user=user))
        session = newest(space)
        assert [each["content"] for each in ok(session.post("context/", {}))["memories"]] == [f"A secret of {user}"]
        within = {"query": "secret", "mode": "keyword", "kinds": ["memory"], "sessionId": session.id}
        assert ok(space.post("search/", within))["items"] == []
