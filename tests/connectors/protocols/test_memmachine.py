"""Tests the MemMachine API: projects, episodes and features."""

import uuid

import pytest

from tests.support.api import ok
from tests.support.protocols import MemMachine, first_session
from tests.support.traces import columns_holding

PAT = "metadata.user_id='pat'"


def test_projects_are_spaces_of_one_team(cast, api):
    project = MemMachine(api, "shop")
    config = {"backend": "event", "embedder": "mine"}
    assert ok(project.post("projects/get"), 404)["detail"]["trace"] == ""
    assert project.texts() == project.half("long", "x") == api.items() == []
    for _ in range(2):
        made = ok(project.post("projects", description="A shop", config=config), 201)
    assert (made["description"], made["config"]["embedder"], made["config"]["reranker"]) == ("A shop", "mine", "")
    assert project.post("projects", config={"embedder": "other"}).status_code == 409
    assert MemMachine(api, "a.b").post("projects").status_code == 422
    project.add("Hello", "Again")
    theirs = MemMachine(api.with_key(cast.key(cast.outsider)), "shop")
    theirs.add("Theirs")
    assert ([each["name"] for each in api.items()], theirs.texts()) == (["acme/shop"], ["Theirs"])
    assert ok(project.api.post("projects/list")) == [project.names]
    assert ok(project.post("projects/episode_count/get")) == {"count": 2}
    ok(project.post("projects/delete"), 204)
    assert [project.post(f"projects/{each}").status_code for each in ("get", "delete")] == [404, 404]
    ok(project.post("projects"), 201)
    assert project.texts() == []


def test_an_episode_comes_back_as_it_was_sent(space, machine):
    metadata = {"user_id": "pat", "session_id": "s", "_own": "1", "n\x00": "\ud800"}
    message = {"content": "a\x00b", "producer": "Pat", "produced_for": "bot", "role": "", "metadata": metadata}
    times = ["2026-01-01T10:00:00+08:00", "2026-01-01T02:00:00", 1767232800, 1767232800000]
    uids = machine.add(*({**message, "timestamp": each} for each in times))
    expected = {"content": "a\x00b", "producer_id": "Pat", "producer_role": "", "produced_for_id": "bot"}
    expected |= {"episode_type": "message", "created_at": "2026-01-01T02:00:00.000000Z", "metadata": metadata}
    expected |= {"session_key": f"acme/{space.id}", "content_type": "string", "filterable_metadata": metadata}
    assert machine.episodes() == [{"uid": uid, **expected} for uid in uids]
    assert [each["id"] for each in first_session(space).items("events/")] == uids


def test_an_add_is_all_or_nothing(machine, settings):
    settings.MAX_EVENT_BYTES = 500
    for bad, status in (
        ({"content": "x" * 600, "metadata": {"user_id": "z"}}, 413),
        ({"content": "x", "timestamp": "?"}, 422),
    ):
        assert machine.post("memories", messages=[{"content": "fine"}, bad]).status_code == status
    assert machine.texts() == []


def test_250_episodes_of_one_instant_keep_their_order_across_sessions(machine):
    messages = [{"content": str(n), "metadata": {"user_id": "pat", "session_id": str(n % 3)}} for n in range(250)]
    machine.add(*messages, {"content": "Sam's", "metadata": {"user_id": "sam"}})
    assert [text for page in range(4) for text in machine.texts(PAT, page_num=page)] == [*map(str, range(250))]
    assert [machine.post("memories/list", **bad).status_code for bad in ({"page_size": -1}, {"filter": "a ="})] == [
        422
    ] * 2


def test_the_halves_share_no_episode_and_the_switches_act_at_once(machine):
    machine.add("I keep bees.", "Bees swarm in May.", "Rain today.", "Bees again.", user_id="pat")
    machine.add("Sam keeps bees.", user_id="sam")
    asked = {"top_k": 2, "filter": PAT}
    assert machine.half("short", "keep bees", **asked) == ["Rain today.", "Bees again."]
    assert machine.half("long", "keep bees", **asked)[0] == "I keep bees."
    assert "Bees again." not in machine.half("long", "bees again", **asked)
    assert machine.half("long", "bees", score_threshold=0.99, **asked) == machine.half("long", "", **asked) == []
    machine.switch(short_term_memory_enabled=False)
    assert (machine.half("short", "x"), machine.half("long", "bees again", **asked)[0]) == ([], "Bees again.")
    ok(machine.post("memory/episodic/long_term/config", enabled=False), 204)
    assert machine.half("long", "bees") == []
    machine.switch(enabled=False)
    assert (machine.search("bees"), len(machine.texts())) == ({"semantic_memory": []}, 5)
    assert not any(ok(machine.post("memory/episodic/config/get")).values())


@pytest.mark.parametrize(
    ("expand", "top_k", "expected"),
    [(3, 10, "2 hit 4 5"), (1, 10, "hit 4"), (9, 2, "hit 4"), (6, 10, "1 2 hit 4 5 6 7")],
)
def test_a_hit_brings_its_neighbours_from_its_own_session(machine, expand, top_k, expected):
    sessions = [{"metadata": {"session_id": name}} for name in "ab"]
    texts = ["0", "1", "2", "hit", "4", "5", "6", "7", "8"]
    machine.add(*(m for text in texts for m in ({"content": text, **sessions[0]}, {"content": "other", **sessions[1]})))
    machine.switch(short_term_memory_enabled=False)
    assert machine.half("long", "hit", expand_context=expand, top_k=top_k) == expected.split()


def test_a_summary_is_given_only_where_the_filter_covers_it_and_loses_what_is_deleted(space, machine, model, work):
    ok(space.patch(body={"windowSize": 1}))
    [secret] = machine.add("Quokka", user_id="pat", topic="private")
    machine.add("Wombat", "Newest", user_id="pat")
    machine.add("Hello", user_id="sam")
    work(5)

    def summaries(filter):
        return machine.search("x", filter=filter)["episodic_memory"]["short_term_memory"]["episode_summary"]

    assert (summaries(PAT), machine.half("short", "x", filter=PAT)) == (["Quokka Wombat"], ["Newest"])
    assert summaries("m.user_id = sam") == summaries(f"{PAT} AND m.topic IS NULL") == [""]
    ok(machine.post("memories/episodic/delete", episodic_id=secret), 204)
    assert summaries(PAT) == [""]
    work(5)
    assert summaries(PAT) == ["Wombat"]


def test_a_delete_stays_inside_its_project_and_needs_ids(api, machine, work):
    other = MemMachine(api, "other")
    [theirs] = other.add("Theirs")
    mine = machine.add(*(f"I own {n} bees." for n in range(148)), user_id="pat")
    machine.add("I own a cat.", user_id="sam")
    for route, body in (
        ("episodic", {}),
        ("episodic", {"episodic_ids": [mine[0], "12"]}),
        ("semantic", {"semantic_id": ""}),
    ):
        assert machine.post(f"memories/{route}/delete", **body).status_code == 422
    ok(machine.post("memories/episodic/delete", episodic_id=theirs, episodic_ids=[*mine, str(uuid.uuid4())]), 204)
    assert (machine.texts(), other.texts(), machine.half("long", "bees")) == (["I own a cat."], ["Theirs"], [])
    work()
    assert [each["value"] for each in machine.features()] == ["I own a cat."]


def test_a_deleted_session_starts_empty(space, machine):
    machine.add("Old", user_id="pat", session_id="s")
    ok(first_session(space).delete(), 204)
    machine.add("New", user_id="pat", session_id="s")
    assert machine.texts() == machine.half("short", "old") == ["New"]


def test_extracted_memories_are_features_and_follow_a_correction(space, machine, work, erase):
    [uid] = machine.add("I live in Lisbon.", user_id="pat", session_id="one")
    machine.add("I live in Oslo.", user_id="sam")
    machine.add("I am vegan.", types=["episodic"], user_id="sam")
    machine.add("My dog is Rex.", types=["semantic"], user_id="sam")
    work()
    [feature] = machine.search("live", filter=f"{PAT} AND metadata.session_id='two'")["semantic_memory"]
    assert (feature["set_id"], feature["value"], feature["metadata"]["citations"]) == (
        "pat",
        "I live in Lisbon.",
        [uid],
    )
    assert [each["value"] for each in machine.features(set_metadata={"user_id": "sam"})] == [
        "I live in Oslo.",
        "My dog is Rex.",
    ]
    assert "My dog is Rex." in set(machine.texts()) - {*machine.half("short", "dog"), *machine.half("long", "dog")}
    first_session(space).rewrite(0, "I live in Porto.")
    assert (machine.features(PAT), machine.texts(PAT)) == ([], ["I live in Porto."])
    work()
    assert [each["value"] for each in machine.features("m.session_id = one")] == ["I live in Porto."]
    erase("pat")
    assert columns_holding("Lisbon") | columns_holding("Porto") == set()


def test_an_llm_is_called_after_five_messages_or_five_minutes(machine, model, work):
    machine.add("I live in Lisbon.", user_id="pat")
    machine.add("I live in Oslo.", "b", "c", "d", "e", user_id="sam")
    for seconds, people in ((1, ["sam"]), (300, ["sam", "pat"])):
        work(seconds)
        assert [each["set_id"] for each in machine.features()] == people


def test_people_who_are_named_only_as_producers_share_no_memory(machine, work):
    machine.add(*({"content": "I am vegan.", "producer": name} for name in ("Ana", "Ben", "assistant")))
    work()
    assert sorted(each["set_id"].rpartition("/")[2] for each in machine.features()) == ["Ana", "Ben"]
    assert ["metadata" in each for each in machine.episodes("m.user_id IS NULL")] == [False] * 3


def test_features_are_added_read_changed_and_deleted(space, machine):
    [uid] = machine.add("Yes to both", types=["episodic"], user_id="pat")
    new = {"set_id": "pat", "category_name": "diet", "tag": "food", "value": "yes", "feature_metadata": {"n": 1}}
    ids = [
        ok(machine.post("memories/semantic/feature", **new, feature=name, citations=[uid]), 201)["feature_id"]
        for name in ("vegan", "vegan", "spicy")
    ]
    assert ids[0] == ids[1] != ids[2]
    ok(machine.post("memories/semantic/feature/update", feature_id=ids[0], tag="meals"), 204)
    ok(space.patch(f"memories/{ids[0]}/", {"content": "no"}))
    assert ok(machine.post("memories/semantic/feature/get", feature_id=ids[0])) == {
        "set_id": "pat",
        "category": "diet",
        "tag": "meals",
        "feature_name": "vegan",
        "value": "no",
        "metadata": {"id": ids[0], "citations": [uid], "other": {"n": 1}},
    }
    ok(machine.post("memories/semantic/delete", semantic_id="", semantic_ids=[ids[0], "12"]), 204)
    assert [machine.post("memories/semantic/feature/get", feature_id=each).status_code for each in (ids[0], "12")] == [
        404
    ] * 2
    assert [each["feature_name"] for each in machine.features(PAT)] == ["spicy"]


def test_events_of_other_routes_are_episodes_but_forks_are_not(session, machine):
    session.append({"role": "assistant", "content": "Hello", "metadata": {"deep": [1], "n": 2}})
    session.fork(0)
    [episode] = machine.episodes(f"{PAT} AND producer_role = assistant AND producer_id = agent AND m.n = 2")
    assert episode["metadata"] == {"deep": [1], "n": 2, "user_id": "pat", "session_id": session.id}


def test_a_route_that_is_not_served_says_so(machine):
    for response in (machine.api.get("config"), machine.post("memories/semantic/category")):
        assert "does not serve" in ok(response, 404)["detail"]["message"]
