"""Tests of statements and people's decisions with merges, near-identical words, nested forks, imports and mem0."""

import json

import pytest

from connectors.imports.services import undoing, uploads
from memories.passages import differ_by_a_typo
from sessions.models import Session
from tests.memories.test_statements import LISBON, OSLO, PARIS, PEANUTS, SHELLFISH, altered, delete_each
from tests.support.api import ok
from tests.support.files import chat
from tests.support.memories import only
from tests.support.protocols import Mem0, first_session

LONG = "I live in {} with my wife and our two children, in a small flat near the river."
HIKING = "I love hiking in the high mountains."
HIKING_AGAIN = "I love hiking in the mountains."


def memory_of(space, content):
    [memory] = [each for each in space.items("memories/") if each["content"] == content]
    return space.at(f"memories/{memory['id']}/", memory)


@pytest.fixture
def undoable(upload, editor):
    """Imports a conversation of pat's, and gives the function that undoes the import."""

    def run(*texts):
        url = upload(json.dumps(chat(*texts)), participant="pat").url
        uploads.run_imports()

        def undo():
            editor.post(url + "undo/")
            undoing.undo_imports()

        return undo

    return run


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("i have type 1 diabetes", "i have type 1 diabetis", True),
        ("i work at acme crop", "i work at acme corp", True),
        ("i am allergic topeanuts", "i am allergic to peanuts", True),
        ("i am allergic to to peanuts", "i am allergic to peanuts", True),
        ("i have type 1 diabetes", "i have type 2 diabetes", False),
        ("i am allergic to peanuts and shellfish", "i am not allergic to peanuts and shellfish", False),
        (LONG.format("paris"), LONG.format("oslo"), False),
    ],
)
def test_another_word_or_number_is_no_typo(one, other, expected):
    assert differ_by_a_typo(one, other) is expected


@pytest.mark.parametrize(
    ("before", "after"), [("I am 34 years old.", "I am 35 years old."), (LONG.format("Paris"), LONG.format("Oslo"))]
)
def test_a_deleted_memory_does_not_hide_a_small_correction(space, session, extract, work, before, after):
    session.say(before)
    extract(session)
    delete_each(space)
    session.rewrite(0, after)
    work()
    assert space.known() == [after]


@pytest.mark.parametrize("fork_first", [True, False])
def test_a_fork_that_alters_one_letter_has_its_own_statement(space, session, extract, home, fork_first):
    session.say("I live in Hamburg.")
    fork = session.fork(0, **altered("I live in Homburg."))
    for each in (fork, session) if fork_first else (session, fork):
        extract(each)
    assert space.known() == [home("Homburg")]
    ok(fork.delete(), 204)
    assert space.known() == [home("Hamburg")]


@pytest.mark.parametrize("inner_first", [True, False])
def test_deleting_a_fork_reaches_the_copies_in_its_own_forks(space, session, extract, home, inner_first):
    session.say(PARIS)
    fork = session.fork(0, **altered(OSLO))
    inner = fork.fork(0)
    for each in (inner, fork, session) if inner_first else (session, fork, inner):
        extract(each)
    ok(fork.delete(), 204)
    assert space.known() == [home("Paris")]
    ok(fork.post("restore/"))
    assert space.known() == [home("Oslo")]


def test_a_memory_that_was_confirmed_after_its_fork_was_deleted_stays(space, session, extract, work):
    session.say(PARIS)
    fork = session.fork(0, **altered(OSLO))
    extract(session)
    extract(fork)
    oslo = memory_of(space, OSLO)
    ok(oslo.patch(body={"state": "rejected"}))
    ok(fork.delete(), 204)
    ok(oslo.patch(body={"state": "active"}))
    session.rewrite(0, f"{PARIS} Hello.")
    work()
    assert OSLO in space.known()


@pytest.mark.parametrize("order", ["fork undo", "undo fork"])
def test_undoing_an_import_reaches_the_copies_in_forks(space, undoable, sessions, extract, order):
    undo = undoable(PEANUTS)
    fork = sessions()[0].fork(0)
    for step in order.split():
        extract(fork) if step == "fork" else undo()
    assert space.known() == []


def test_undoing_an_import_reaches_a_session_in_the_trash(space, undoable, sessions, extract):
    undo = undoable(PEANUTS)
    [imported] = sessions()
    extract(imported)
    ok(imported.delete(), 204)
    undo()
    assert space.known() == []
    undoable(PEANUTS)
    extract(sessions()[0])
    assert space.known() == [PEANUTS]


@pytest.mark.parametrize("kind", ["fork", "import"])
def test_an_archive_keeps_what_was_taken_back(space, session, undoable, sessions, extract, archive, restore, kind):
    session.say(PARIS)
    extract(session)
    if kind == "fork":
        other = session.fork(0, **altered(OSLO))
        extract(other)
        ok(other.delete(), 204)
    else:
        undo = undoable(OSLO)
        other = sessions()[-1]
        extract(other)
        undo()
    copy, _ = restore(archive(space))
    extract(first_session(copy))
    assert copy.known() == [PARIS]
    trashed = Session.objects.get(space=copy.id, deleted_at__isnull=False)
    ok(copy.post(f"sessions/{trashed.id}/restore/"))
    assert copy.known() == [OSLO]


@pytest.mark.parametrize("decision", ["delete", "edit"])
def test_an_old_statement_does_not_back_the_fact_that_was_said_anew(space, session, extract, work, decision):
    session.say(PEANUTS)
    extract(session)
    if decision == "delete":
        delete_each(space)
    else:
        ok(only(space).patch(body={"content": SHELLFISH}))
    session.say(PEANUTS)
    extract(session)
    extract(session)
    assert PEANUTS in space.known()
    session.delete("events/1/")
    work()
    assert PEANUTS not in space.known()


@pytest.fixture
def merge(space, editor):
    def run(content):
        memory = memory_of(space, content)
        editor.post(space.page + "review/decide/", {"one": f"merge {memory.id}:{memory.data['version']}:0"})
        assert content not in space.known()

    return run


def test_a_merged_fact_can_be_said_anew_after_a_delete(space, session, extract, merge):
    session.say(HIKING)
    session.say(HIKING_AGAIN)
    extract(session)
    merge(HIKING_AGAIN)
    ok(memory_of(space, HIKING).delete(), 204)
    extract(session)
    assert space.known() == []
    session.say(HIKING_AGAIN)
    extract(session)
    assert space.known() == [HIKING_AGAIN]


def test_a_fact_that_was_merged_twice_is_a_source_of_the_last_memory(space, session, extract, merge):
    third = "I love hiking in the mountains too."
    for text in (HIKING, HIKING_AGAIN, third):
        session.say(text)
    extract(session)
    merge(third)
    merge(HIKING_AGAIN)
    session.say(third)
    extract(session)
    assert len(only(space, state="active").data["sources"]) == 4


def test_mem0_stores_what_is_added_anew_after_its_event_was_corrected(space):
    mem0 = Mem0(space)
    mem0.add(PARIS, user_id="pat")
    first_session(space).rewrite(0, LISBON)
    mem0.add(PARIS, user_id="pat")
    assert space.known() == [LISBON, PARIS]


@pytest.mark.parametrize("infer", [False, True])
def test_mem0_stores_what_is_added_again_with_its_old_time_after_a_delete(space, work, infer):
    mem0 = Mem0(space)
    for _ in range(2):
        delete_each(space)
        mem0.add(PARIS, user_id="pat", timestamp=1_700_000_000, infer=infer)
        work(60)
        assert space.known() == [PARIS]


def table(*texts):
    return "role,content\n" + "".join(f"{('user', 'assistant')[n % 2]},{text}\n" for n, text in enumerate(texts))


def pairs(*texts):
    return "prompt,response\n" + "".join(f"{a},{b}\n" for a, b in zip(texts[::2], texts[1::2], strict=True))


def sharegpt(*texts):
    return [{"conversations": [{"from": ("human", "gpt")[n % 2], "value": text} for n, text in enumerate(texts)]}]


def langchain(*texts):
    return json.dumps([{"type": ("human", "ai")[n % 2], "data": {"content": text}} for n, text in enumerate(texts)])


def bare(*texts):
    return chat(*texts)["messages"]


@pytest.mark.parametrize("log", [table, pairs, sharegpt, langchain, bare])
def test_a_correction_outlasts_a_grown_file_without_ids(space, load, sessions, extract, work, log):
    load(log(PARIS, "Noted."), participant="pat")
    sessions()[0].rewrite(0, LISBON)
    load(log(PARIS, "Noted.", PEANUTS, "Right."), participant="pat")
    for each in sessions():
        extract(each)
    assert space.known() == [PEANUTS, LISBON]


def test_a_correction_outlasts_the_import_of_a_purged_conversation(space, load, sessions, extract, work):
    load([chat(PARIS, "Noted.")])
    [first] = sessions()
    extract(first)
    first.rewrite(0, LISBON)
    work()
    ok(first.delete(), 204)
    work(400 * 86400)
    load([chat(PARIS, "Noted.", PEANUTS)])
    extract(sessions()[0])
    assert space.known() == [PEANUTS, LISBON]
