"""Tests the mem0 API: adding, searching, changing and deleting memories."""

import uuid

import pytest

from tests.support.api import ok
from tests.support.html import text_of
from tests.support.loopback import Answer
from tests.support.memories import during_the_next_call
from tests.support.protocols import Mem0, first_session
from tests.support.traces import columns_holding

PAT = {"user_id": "pat"}


def test_messages_stored_as_they_are_become_events_that_the_memories_cite(space, mem0, extract):
    image = {"role": "user", "content": [{"type": "image_url", "image_url": {"url": "x"}}]}
    said = [
        {"role": "system", "content": "Be kind."},
        "I am vegan. Call me.",
        {"role": "assistant", "content": "Noted"},
    ]
    reply = mem0.add(*said, image, **PAT, metadata={"a": None, "b": [1]}, org_id="x", async_mode=True)
    assert [(each["memory"], each["data"]["memory"]) for each in reply["results"]] == [(said[1],) * 2, ("Noted",) * 2]
    session = first_session(space)
    cited = ok(space.get(f"memories/{reply['results'][0]['id']}/"))
    assert [(each["sequenceId"], each["quote"]) for each in cited["sources"]] == [(1, said[1])]
    assert (reply["status"], cited["metadata"], len(session.texts())) == ("SUCCEEDED", {"a": None, "b": [1]}, 4)
    extract(session)
    assert mem0.texts(PAT) == [said[1], "Noted"]


def test_a_fact_is_stored_once_in_each_scope_and_keeps_every_id(mem0, work):
    scopes = [PAT, {**PAT, "run_id": "r1"}, {**PAT, "run_id": "r2", "agent_id": "a", "app_id": "b"}, {"agent_id": "a"}]
    for scope in scopes:
        mem0.add("I am vegan.", **scope)
        mem0.add({"role": "user", "name": "Pat", "content": "I am vegan. My dog is Rex."}, filters=scope, infer=True)
    work()
    found = ok(mem0.listing({"OR": [PAT, {"agent_id": "*"}]}))["results"]
    ids = [{name: each[name] for name in ("user_id", "run_id", "agent_id", "app_id") if each[name]} for each in found]
    assert sorted(map(str, ids)) == sorted(map(str, scopes * 2))
    assert mem0.texts({"AND": [PAT, {"run_id": "r2"}, {"agent_id": "a"}]}) == ["I am vegan.", "My dog is Rex."]
    assert all(each["session_id"] == each["run_id"] and "text" not in each for each in found)


def test_an_inferred_add_is_a_job_that_can_be_polled(space, mem0, model, work):
    options = {"metadata": {"from": "chat"}, "timestamp": 1_700_000_000, "custom_instructions": "Mind the cities."}
    reply = mem0.add("I live in Lisbon now.", infer=True, **PAT, **options)
    job = space.at(f"v1/event/{reply['event_id']}/")
    assert reply["status"] == ok(job.get())["status"] == "PENDING"
    work()
    [memory] = ok(mem0.listing(PAT))["results"]
    assert (ok(job.get())["status"], ok(job.get())["results"][0]["id"]) == ("SUCCEEDED", memory["id"])
    assert (memory["memory"], memory["metadata"]) == ("Lives in Lisbon", {"from": "chat"})
    assert memory["created_at"].startswith("2023-11-14")
    assert "Mind the cities." in model.calls[-1].json["messages"][0]["content"]
    model.default = Answer({"error": {"message": "No"}}, 401)
    failing = mem0.add("My dog is Rex.", infer=True, **PAT)["event_id"]
    work()
    state = ok(space.get(f"v1/event/{failing}/"))
    assert (state["status"], bool(state["error"]), ok(job.get())["status"]) == ("FAILED", True, "SUCCEEDED")


def test_without_an_llm_a_note_is_still_kept_and_a_greeting_is_not(mem0):
    for text in ("Likes pizza on Fridays", "Hello", "What time is it?"):
        reply = mem0.add(text, infer=True, **PAT)
    assert (mem0.texts(PAT), reply["message"].endswith("None became a memory.")) == (["Likes pizza on Fridays"], True)


@pytest.mark.parametrize("infer", [False, True])
def test_the_agent_reads_a_correction_of_the_message(space, mem0, work, infer):
    scope = {**PAT, "run_id": "r"}
    mem0.add("I live in Lisbon.", infer=infer, **scope, metadata={"k": 1})
    work()
    [before] = mem0.search("live", scope)
    session = first_session(space)
    session.rewrite(0, "I live in Porto.")
    assert "I live in Lisbon." not in mem0.texts(scope)
    work()
    [after] = mem0.search("live", scope)
    assert (after["memory"], after["metadata"], after["id"] == before["id"]) == (
        "I live in Porto.",
        {"k": 1},
        not infer,
    )
    ok(session.delete("events/0/"), 204)
    work()
    assert (mem0.texts(scope), space.known("stale")) == ([], [])
    ok(session.post("events/0/revisions/2/restore/"))
    work()
    assert mem0.texts(scope) == ["I live in Porto."]


def test_redaction_and_erasure_reach_what_came_this_way(space, mem0, redact, erase):
    key = mem0.keep("My code is quokka77.", **PAT, run_id="wombat", metadata={"note": "quokka77"})
    redact("quokka77")
    assert (mem0.texts(PAT), columns_holding("quokka77")) == (["My code is [redacted]."], set())
    ok(space.post("erase/", {"participant": "pat"}), 202)
    assert space.get(f"v1/memories/{key}/history/").status_code == 404
    erase("pat")
    assert columns_holding("wombat") | columns_holding("My code") == set()


def test_an_update_keeps_what_it_does_not_name_and_writes_history(space, mem0, owner):
    key = mem0.keep("Likes tea", **PAT, agent_id="a", metadata={"k": 1}, expiration_date="2999-01-01")
    memory = space.at(f"v1/memories/{key}/")
    before = ok(memory.get())
    after = ok(memory.send("PUT", body={"text": "Likes coffee"}))
    assert after == {**before, "memory": "Likes coffee", "updated_at": after["updated_at"]}
    assert [each["memory"] for each in mem0.search("coffee", PAT)] == ["Likes coffee"]
    cleared = ok(memory.send("PUT", body={"metadata": {"n": 2}, "expiration_date": None}))
    assert (cleared["metadata"], cleared["expiration_date"]) == ({"n": 2}, None)
    ok(space.post("v1/feedback/", {"memory_id": key, "feedback": "VERY_NEGATIVE", "feedback_reason": "Outdated"}))
    assert "Very negative: Outdated" in text_of(owner.get(f"{space.page}memories/{key}/"))
    ok(memory.delete())
    history = ok(memory.get("history/"))
    assert [(each["event"], each["old_memory"], each["new_memory"]) for each in history] == [
        ("ADD", None, "Likes tea"),
        ("UPDATE", "Likes tea", "Likes coffee"),
        ("UPDATE", "Likes coffee", "Likes coffee"),
        ("DELETE", "Likes coffee", None),
    ]
    assert history[0]["input"] == [{"role": "user", "content": "Likes tea"}]
    assert [space.get(f"v1/memories/{each}/").status_code for each in (key, "12")] == [404, 400]


def test_expiry_hides_and_does_not_delete(space, mem0):
    key = mem0.keep("On holiday", **PAT, expiration_date="2001-01-01")
    assert mem0.texts(PAT) == mem0.search("holiday", PAT) == []
    assert ok(space.post("search/", {"query": "holiday", "kinds": ["memory"]}))["items"] == []
    assert len(mem0.search("holiday", PAT, show_expired=True)) == ok(mem0.listing(PAT, show_expired=True))["count"] == 1
    assert ok(space.get(f"v1/memories/{key}/"))["expiration_date"] == "2001-01-01"
    assert (mem0.keep("On holiday", **PAT), mem0.texts(PAT)) == (key, ["On holiday"])


def test_a_keyword_clears_the_default_threshold_and_scores_fall(mem0):
    mem0.add("Likes green tea", "Likes trains", "Owns a kayak", **PAT)
    found = mem0.search("which tea or other hot drink does this person like", PAT)
    scores = [each["score"] for each in found]
    assert (found[0]["memory"], scores) == ("Likes green tea", sorted(scores, reverse=True))
    assert 0.1 <= scores[-1] <= scores[0] <= 1
    assert mem0.search("tea", PAT, threshold=0.99) == mem0.search("tea", {"user_id": "pa"}) == []
    assert list(mem0.search("tea", {**PAT, "keywords": {"icontains": "GREEN"}}, fields=["memory"])[0]) == [
        "id",
        "memory",
        "score",
    ]


def test_250_memories_of_one_instant_are_paged_once_each(space, mem0):
    mem0.add(*(f"Fact {n}" for n in range(250)), **PAT, timestamp=1_700_000_000)
    mem0.add("Another's", user_id="sam")
    pages = [ok(space.post("v2/memories/", {**PAT, "page": 9}, page=page)) for page in (1, 2, 3, 4)]
    assert sorted(each["memory"] for page in pages for each in page["results"]) == sorted(
        f"Fact {n}" for n in range(250)
    )
    assert [(page["count"], bool(page["previous"]), bool(page["next"])) for page in pages[::2]] == [
        (250, False, True),
        (250, True, False),
    ]
    for route, body in (("v3/memories/", PAT), ("v3/memories/", {}), ("v2/memories/", {"org_id": "o"})):
        assert set(ok(space.post(route, body), 400)) == {"detail", "error"}


def test_deleting_a_users_memories_takes_all_of_them_and_stops_a_queued_extraction(mem0, work):
    mem0.add(*(f"Fact {n}" for n in range(148)), **PAT)
    for scope in (PAT, {**PAT, "run_id": "r"}, {"user_id": "pa"}):
        mem0.add("I am vegan.", infer=True, **scope)
    ok(mem0.delete_all(**PAT, org_id="o", project_id="p"))
    assert mem0.search("fact", PAT) == []
    work()
    assert (mem0.texts(PAT), mem0.texts(user_id="pa")) == ([], ["I am vegan."])
    mem0.add("I am vegan.", infer=True, **PAT)
    work()
    assert mem0.texts(PAT) == ["I am vegan."]


def test_a_delete_while_the_model_reads_holds_too(mem0, model, work):
    mem0.add("I live in Lisbon.", infer=True, **PAT, metadata={"keep": False})
    mem0.add("My dog is Rex.", infer=True, **PAT, metadata={"keep": True})
    with during_the_next_call(lambda: ok(mem0.delete_all(filters="{'AND': [{'metadata': {'keep': False}}]}"))):
        work()
    assert mem0.texts(PAT) == ["Has a dog called Rex"]


@pytest.mark.parametrize(
    "query",
    [
        {},
        {"org_id": "o", "project_id": "p"},
        {"user_id": ""},
        {**PAT, "userid": "x"},
        *({"filters": text} for text in ("", "{}", "None", "{'AND': []}", "{'NOT': {}}", "{'metadata': {}}", "{1: 2}")),
        *({"filters": text} for text in ("__import__('os')", "(" * 5000, "{'user_id': None}", "{'user_id': b'x'}")),
        {**PAT, "metadata": "{}"},
    ],
    ids=lambda query: str(query)[:40],
)
def test_a_delete_without_a_readable_filter_deletes_nothing(mem0, query):
    mem0.add("Likes tea", **PAT)
    assert (mem0.delete_all(**query).status_code, mem0.texts(PAT)) == (400, ["Likes tea"])


def test_stars_delete_what_has_that_id_and_four_of_them_everything(space, mem0):
    for scope in (PAT, {"agent_id": "a"}, {"run_id": "r"}):
        mem0.add(f"Of {next(iter(scope))}", **scope)
    ok(mem0.delete_all(user_id="*"))
    assert space.known() == ["Of agent_id", "Of run_id"]
    job = ok(mem0.delete_all(**dict.fromkeys(("user_id", "agent_id", "app_id", "run_id"), "*")))["event_id"]
    assert (space.known(), ok(space.get(f"v1/event/{job}/"))["status"]) == ([], "SUCCEEDED")


def test_entities_go_with_their_conversations_and_start_empty_again(space, mem0):
    mem0.add("Likes tea", user_id="team/pat", run_id="r")
    mem0.add("Likes jam", user_id="team")
    found = ok(space.get("v1/entities/"))
    assert [(each["type"], each["name"]) for each in found["results"]] == [
        ("run", "r"),
        ("user", "team"),
        ("user", "team/pat"),
    ]
    for path in ("user/team/pat/", "user/team%2Fpat/", "run/r/"):
        ok(space.delete(f"v2/entities/{path}"))
    assert [each["name"] for each in ok(space.get("/v1/entities/"))["results"]] == ["team"]
    mem0.add("Likes tea", user_id="team/pat", run_id="r")
    assert first_session(space, "team/pat").texts() == mem0.texts(run_id="r") == ["Likes tea"]


def test_a_batch_is_all_or_nothing(space, mem0):
    one, two = (each["id"] for each in mem0.add("Likes tea", "Likes jam", **PAT)["results"])
    for method in ("PUT", "DELETE"):
        items = [{"memory_id": one, "text": "Changed"}, {"memory_id": str(uuid.uuid4())}]
        assert space.send(method, "v1/batch/", {"memories": items}).status_code == 404
        assert space.send(method, "v1/batch/", {"memories": items * 501}).status_code == 400
    twins = [{"memory_id": each, "text": "The same"} for each in (one, two)]
    assert space.send("PUT", "v1/batch/", {"memories": twins}).status_code == 409
    assert mem0.texts(PAT) == ["Likes jam", "Likes tea"]


def test_deleting_linked_memories_takes_those_that_it_replaced(space, mem0, work):
    for city in ("Lisbon", "Porto"):
        mem0.add(f"I live in {city}.", infer=True, **PAT)
        work(1)
    [memory] = ok(mem0.listing(PAT))["results"]
    assert ok(space.delete(f"v1/memories/{memory['id']}/", delete_linked="true"))["cascade_count"] == 1
    assert space.items("memories/") == []


@pytest.mark.parametrize("path", ["v1/exports/", "v2/entities/user/pat/profile/", "api/v1/webhooks/projects/p/"])
def test_a_route_that_is_not_served_says_so(space, path):
    assert "does not serve" in ok(space.get(path), 404)["detail"]


def test_an_archive_keeps_scopes_and_expiry(space, mem0, archive, restore):
    scope = {**PAT, "app_id": "b", "run_id": "r"}
    for each in (PAT, scope):
        mem0.add("Likes tea", **each, expiration_date="2999-01-01")
    copy = Mem0(restore(archive(space))[0])
    copy.add("Likes tea", **scope, expiration_date="2999-01-01")
    assert [each["expiration_date"] for each in ok(copy.listing(scope))["results"]] == ["2999-01-01"]
    assert copy.texts(PAT) == ["Likes tea"] * 2


@pytest.mark.parametrize("infer", [False, True])
def test_the_text_beside_an_image_is_remembered(mem0, work, infer):
    content = [{"type": "text", "text": "I am vegan."}, {"type": "image_url", "image_url": {"url": "x"}}]
    mem0.add({"role": "user", "content": content}, **PAT, infer=infer)
    work()
    assert mem0.texts(PAT) == ["I am vegan."]


def test_without_an_llm_a_secret_is_not_kept_as_a_note(mem0, work):
    mem0.add("The password is Quince-4471!", infer=True, **PAT)
    work()
    assert mem0.texts(PAT) == []
