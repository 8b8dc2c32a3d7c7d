"""Search through the API: its modes, filters and ranking, and what it does when the embedder fails."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection

from memoryui.lib.database.prepared import fetch
from recall.models import Outage, Passage
from recall.search import candidates, dates, matches
from recall.services import vector_indexes
from spaces.models import Space
from tests.support.api import ok
from tests.support.database import administrator
from tests.support.fake_llm import by_letters, packed
from tests.support.loopback import Answer
from tests.support.server import eventually

OF_VECTORS = "starts_with(indexrelid::regclass::text, 'passage_vectors_')"
MODES = ("keyword", "semantic", "hybrid")


def pending(space):
    return ok(space.get("status/"))["pendingEmbeddings"]


def test_the_local_model_finds_by_meaning(space, session, find, settle):
    for text in ("Hello there!", "The invoice is overdue.", "My puppy chews every shoe.", "It rained all week."):
        session.say(text)
    assert pending(space) == 4
    assert "waiting for their vectors" in ok(space.post("search/", {"query": "dog"}))["notice"]
    settle()
    assert pending(space) == 0
    for mode in ("semantic", "hybrid"):
        assert find("Does she have a dog?", mode)[0] == "My puppy chews every shoe."


@pytest.mark.parametrize("change", ["edit", "delete", "trash"])
def test_old_words_and_old_vectors_go_with_their_text(space, session, find, settle, remote, change):
    session.say("I live in Lisbon.")
    space.new_session("sam").say("Other words.")
    session.post("extract/")
    settle()
    assert find("Lisbon", "hybrid").count("I live in Lisbon.") == 2
    {"edit": lambda: session.rewrite(0, "Hm."), "delete": lambda: session.delete("events/0/"), "trash": session.delete}[
        change
    ]()
    kinds = ["event"] if change == "trash" else ["event", "memory"]  # Expiry leaves a memory active.
    assert not any("Lisbon" in text for mode in MODES for text in find("I live in Lisbon.", mode, kinds=kinds))


def test_a_restored_session_is_found_again(session, find):
    session.say("Lisbon")
    session.delete()
    session.post("restore/")
    assert find("Lisbon") == ["Lisbon"]


def test_search_agrees_at_once_with_every_change_to_a_memory(space, find):
    added = ok(space.post("memories/", {"participant": "pat", "content": "Likes tea"}), 201)
    memory = space.at(f"memories/{added['id']}/")
    ok(memory.patch(body={"content": "Likes coffee"}))
    assert (find("tea"), find("coffee")) == ([], ["Likes coffee"])
    ok(space.patch(body={"longTermMemory": False}))
    assert find("coffee") == []
    ok(space.patch(body={"longTermMemory": True}))
    ok(space.delete("memories/", participant="pat"))
    assert find("coffee") == []


@pytest.mark.parametrize("mode", MODES)
def test_filters_match_whole_and_apply_before_the_cut(api, space, find, settle, remote, mode):
    space.new_session("a-b", metadata={"n": 10}).fill(150)
    api.new_space().new_session("a_b").say("line of another space")
    session = space.new_session("a_b", metadata={"n": 1, "plan": "pro"})
    session.say("a long and poor match for the line", type="note", occurredAt="2020-01-02T00:00Z")
    settle()
    for filters in (
        {"participant": "a_b"},
        {"sessionId": session.id},
        {"role": "user"},
        {"eventType": "note"},
        {"since": "2020-01-01", "until": "2020-02-01"},
        {"metadata": {"plan": "pro"}},
        {"metadata": {"n": {"gte": 1, "lt": 5}}},
    ):
        assert find("line", mode, limit=3, **filters) == ["a long and poor match for the line"], filters
    assert find("line", mode, participant="a") == find("line", mode, kinds=["memory"]) == []


def test_the_nearest_texts_are_found_outside_the_sample_too(session, find, settle, remote, monkeypatch):
    session.fill(60)
    session.say("zzy")
    session.fill(5)
    settle()
    monkeypatch.setattr(candidates, "_MIN_CANDIDATES", 2)
    for sample_size in (1, 20):  # Too small to give a bound, and large enough.
        monkeypatch.setattr(candidates, "_SAMPLE_SIZE", sample_size)
        assert find("z", "semantic", limit=1) == ["zzy"]


def test_the_ranking_reads_speakers_dates_and_answers(space, find):
    def talk(day, *turns):
        session = space.new_session()
        for name, text in turns:
            session.append({"role": "user", "name": name, "content": text}, occurredAt=f"{day}T12:00Z")

    space.new_session().fill(200)
    talk("2024-03-05", ("Ana", "I went hiking."), ("Bo", "I went hiking, Ana."))
    talk("2024-06-20", ("Ana", "I went hiking again."))
    assert find("Where did Bo go hiking?")[0] == "I went hiking, Ana."
    assert find("Where did Ana go hiking in March 2024?")[0] == "I went hiking."
    assert find("Where did Ana go hiking on 20 June?")[0] == "I went hiking again."
    [hit] = ok(space.post("search/", {"query": "Did Bo go hiking?", "limit": 1, "explain": True}))["items"]
    assert hit["score"] == pytest.approx(
        sum(each["value"] * each["weight"] for each in hit["explanation"].values()), abs=0.01
    )


@pytest.mark.parametrize(
    ("query", "period"),
    [
        ("on 8 May, 2023", (2023, 5, 8)),
        ("Oct. 3rd", (None, 10, 3)),
        ("2024-02-29", (2024, 2, 29)),
        ("in December 2022", (2022, 12, None)),
        ("during 2021", (2021, None, None)),
        ("May I march on order 2023?", None),
        ("2023-13-45", None),
    ],
)
def test_dates_in_a_query(query, period):
    assert dates.named_period(query) == (period and dates.Period(*period))


def test_another_embedder_reindexes_and_none_says_so(space, session, find, settle, llm):
    session.say("zzz")
    settle()
    url = {"embedder": "url", "embedderModel": "letters", "embedderBaseUrl": llm.url, "embedderApiKey": "sk-embed"}
    assert "sk-embed" not in str(ok(space.patch(body=url))) + str(list(Space.objects.values()))
    assert (pending(space), find("zzz", "hybrid")) == (1, ["zzz"])
    settle()
    assert (pending(space), find("z", "semantic"), llm.calls[0].headers["authorization"]) == (
        0,
        ["zzz"],
        "Bearer sk-embed",
    )
    ok(space.patch(body={"embedder": "none"}))
    reply = ok(space.post("search/", {"query": "zzz", "mode": "semantic"}))
    assert (reply["mode"], len(reply["items"]), "no embedder" in reply["notice"], pending(space)) == (
        "keyword",
        1,
        True,
        0,
    )
    assert space.patch(body={"embedder": "url", "embedderModel": None}).status_code == 422


def test_one_bad_text_does_not_block_the_backlog(space, session, settle, remote):
    remote.embeddings = lambda call: Answer({}, 400) if "poison" in call.json["input"] else by_letters(call)
    for text in ("one", "poison", "123", "two"):
        session.say(text)
    settle()
    assert (pending(space), Passage.objects.exclude(embedding=None).count()) == (0, 2)


def test_a_text_or_query_that_is_too_long_for_the_endpoint_is_read_by_its_opening(session, find, settle, remote):
    remote.embeddings = lambda call: Answer({}, 500) if max(map(len, call.json["input"])) > 300 else by_letters(call)
    long = "zzy " * 199 + "end"
    for text in ("aab", long, "ccd"):
        session.say(text)
    settle()
    assert not Passage.objects.filter(embedding=None).exists()
    assert find("z " * 400, "semantic")[0] == long


@pytest.mark.parametrize(
    ("on_base64", "asked"),
    [(packed, ["base64"] * 2), (by_letters, ["base64"] * 2), (lambda _: Answer({}, 422), ["base64", "float", "float"])],
    ids=["follows", "ignores", "refuses"],
)
def test_an_endpoint_works_whatever_it_does_about_base64(session, find, settle, remote, on_base64, asked):
    remote.embeddings = lambda call: (on_base64 if call.json["encoding_format"] == "base64" else by_letters)(call)
    session.say("aab")
    session.say("zzy")
    settle()
    assert find("z", "semantic")[0] == "zzy"
    assert [call.json["encoding_format"] for call in remote.calls] == asked


@pytest.mark.parametrize(
    "answer", [Answer({}, 401), Answer({}, 500), Answer({"data": []}), Answer({"data": [{"embedding": "AAA="}]}), None]
)
def test_while_the_embedder_is_down_search_goes_by_keyword_and_nothing_is_given_up(
    space, session, settle, remote, owner, answer
):
    remote.embeddings = lambda call: answer
    session.say("tea")
    settle()
    reply = ok(space.post("search/", {"query": "tea"}))
    assert (reply["mode"], len(reply["items"]), pending(space)) == ("keyword", 1, 1)
    assert ok(space.get("status/"))["embedderError"] in reply["notice"]
    page = owner.get(space.page + "search/progress/").text
    assert "keyword only" in page
    assert "Waiting for the model that searches by meaning: 1 text" in page
    remote.embeddings = by_letters
    Outage.objects.update(retry_at="2001-01-01T00:00Z")
    settle()
    assert ok(space.post("search/", {"query": "tea"}))["mode"] == "hybrid"


def test_a_folder_without_a_model_is_named(space, session, settle, settings, tmp_path):
    settings.EMBEDDING_FOLDER = str(tmp_path)
    session.say("tea")
    settle()
    assert "MEMORYUI_EMBEDDING_FOLDER" in ok(space.post("search/", {"query": "tea"}))["notice"]


@pytest.mark.django_db(transaction=True)
def test_a_large_scope_gets_a_vector_index_and_bounded_candidates(space, session, find, settle, remote, monkeypatch):
    monkeypatch.setattr(vector_indexes, "EXACT_UP_TO", 50)
    monkeypatch.setattr(matches, "_POSTINGS", 20)
    session.say("a quick zebra in the line")
    session.fill(300)
    settle()

    def indexes():
        vector_indexes.sync_indexes()
        with connection.cursor() as cursor:
            cursor.execute("SELECT count(*) FROM pg_indexes WHERE indexdef LIKE '%USING hnsw%'")
            return cursor.fetchone()[0]

    def build_behind_a_writer(then):
        """A build waits for a transaction that writes to the table. `then` is SQL to run on the waiting build."""
        with administrator() as writer, administrator() as watcher, ThreadPoolExecutor(1) as thread:
            writer.execute("BEGIN; LOCK TABLE recall_passage IN ROW EXCLUSIVE MODE")
            waiting = """FROM pg_stat_activity WHERE query LIKE 'CREATE INDEX%' AND wait_event_type = 'Lock'
                AND query_start < now() - interval '50 ms'"""

            def interfere():
                try:
                    eventually(lambda: watcher.execute(f"SELECT {then} {waiting}").fetchone())
                finally:
                    writer.execute("ROLLBACK")

            interfering = thread.submit(interfere)
            count = indexes()
            interfering.result()
            return count

    assert build_behind_a_writer("pg_cancel_backend(pid)") == 0  # No invalid index is left,
    assert indexes() == 0  # and the next try has to wait.
    vector_indexes._retry_at.clear()
    connection.cursor().execute("SET lock_timeout = '10ms'")  # As a host sets it on the role.
    try:
        assert build_behind_a_writer("pid") == 1
    finally:
        connection.cursor().execute("RESET lock_timeout")
    connection.cursor().execute(f"UPDATE pg_index SET indisvalid = false WHERE {OF_VECTORS}")  # As after a crash.
    assert indexes() == indexes() == 1
    assert fetch(f"SELECT indisvalid FROM pg_index WHERE {OF_VECTORS}", []) == [(True,)]
    assert {find("quick zebra line", mode)[0] for mode in MODES} == {"a quick zebra in the line"}
    assert len(find("line", limit=15)) == 15
    assert find("Which line did Pat write?")[0] == "a quick zebra in the line"

    old = "a long and poor match for the line"
    session.append({"role": "system", "content": old}, type="note", occurredAt="2020-01-02T00:00Z")
    settle()
    for mode in MODES:
        for filters in ({"role": "system"}, {"eventType": "note"}, {"until": "2020-02-01"}):
            assert find("line", mode, **filters) == [old], (mode, filters)
        assert old in find("Which line was there in January 2020?", mode)
        assert len(find("line", mode, since="2021-01-01")) == 10
    session.delete()
    assert find("line", role="system") == find("line", until="2020-02-01") == []
    ok(space.patch(body={"embedder": "none"}))
    assert indexes() == 0


def test_a_search_of_events_and_memories_costs_six_queries(session, find, settle, remote, django_assert_num_queries):
    session.say("I live in Lisbon.")
    session.post("extract/")
    settle()
    # The key with its space, the scopes' sizes and matches, the candidates of each of two scopes, the texts, the log.
    with django_assert_num_queries(6):
        assert find("Lisbon", "hybrid") == ["I live in Lisbon."] * 2
