"""Tests what a reply is traced to: versions, the recall log, other sessions, privacy, bounds and the panel."""

import pytest

from memories.models import Summary
from tests.support.api import ok
from tests.support.html import text_of
from workbench.influences import events, remembered

HOME = "I live in Tartu."
REPLY = "Try the riverside paths in Tartu."


def answer(session, text=REPLY, question="Where can I run?"):
    """Adds a question, if there is one, and a reply. Returns the reply's number."""
    if question:
        session.say(question)
    return session.append({"role": "assistant", "content": text})["sequenceId"]


def why(session, sequence, *fields, **query):
    items = session.items(f"events/{sequence}/influences/", **query)
    return [tuple(each[name] for name in fields) for each in items] if fields else items


def panel(client, session, sequence, **query):
    headers = {"HX-Request": "true", "HX-Request-Type": "partial"}
    return client.get(f"{session.page}events/{sequence}/why/", query, headers=headers)


def remember(space, content, participant="pat"):
    return ok(space.post("memories/", {"participant": participant, "content": content}), 201)["id"]


@pytest.fixture
def earlier(space, extract):
    """Another session of the same person, from which the memory of their home was extracted."""
    session = space.new_session()
    session.say(HOME)
    extract(session)
    return session


def test_a_given_memory_leads_to_its_message_in_another_session(space, earlier, session, editor):
    session.say("Where can I run?")
    ok(session.post("context/", {}))
    reply = answer(session, question=None)
    [memory] = space.items("memories/")
    assert why(session, reply)[0] == {
        "kind": "memory",
        "sessionId": earlier.id,
        "sequenceId": 0,
        "memoryId": memory["id"],
        "version": 1,
        "text": HOME,
        "logged": True,
        "correctedSince": False,
        "sources": [{"sessionId": earlier.id, "sequenceId": 0}],
    }
    html = panel(editor, session, reply).content.decode()
    assert f"{earlier.page}events/0/edit/?from={session.id}:{reply}" in html
    assert f"memories/{memory['id']}/edit/?from={session.id}:{reply}" in html
    assert "<mark>Tartu</mark>" in html


def test_a_viewer_reads_the_whole_page_without_buttons_to_correct(cast, session):
    session.say(HOME)
    client = cast.browser(cast.viewer)
    html = client.get(f"{session.page}events/{answer(session)}/why/").content.decode()
    assert "I live in <mark>Tartu</mark>" in html
    assert "/edit/" not in html


def test_a_memory_and_its_message_are_shown_as_they_were(space, earlier, session, editor, work):
    reply = answer(session)
    earlier.rewrite(0, "I live in Porto.")
    work(5, times=2)
    assert space.known() == ["I live in Porto."]
    assert why(session, reply, "text", "logged", "correctedSince")[0] == (HOME, False, True)
    assert ("I live in Porto.",) not in why(session, reply, "text")
    assert "Corrected since" in text_of(panel(editor, session, reply))
    assert (HOME,) not in why(session, answer(session), "text")


@pytest.mark.parametrize("change", [{"content": "Lives in Porto"}, {"state": "rejected"}])
def test_a_changed_memory_counts_only_for_replies_before_the_change(space, session, change):
    memory = remember(space, "Lives in Tartu")
    reply = answer(session)
    ok(space.patch(f"memories/{memory}/", change))
    assert why(session, reply, "text", "version", "correctedSince")[0] == ("Lives in Tartu", 1, True)
    assert ("Lives in Tartu",) not in why(session, answer(session), "text")


@pytest.mark.parametrize("distance", [0, 60])
def test_events_are_read_as_they_were_when_the_reply_was_first_written(session, distance):
    session.fill(4)
    session.say("I live in Narva.")
    session.say("Riverside paths are best.")
    session.say("Tartu paths, said and taken back.")
    session.rewrite(4, HOME)
    ok(session.delete("events/6/"), 204)
    session.fill(distance)
    reply = answer(session)
    session.rewrite(4, "I live in Porto.")
    ok(session.delete("events/5/"), 204)
    session.rewrite(reply, "Try the beach in Porto.", role="assistant")
    session.say("Tartu riverside paths, later.")
    assert sorted(why(session, reply, "sequenceId", "version", "text", "correctedSince")) == [
        (4, 2, HOME, True),
        (5, 1, "Riverside paths are best.", True),
        (reply - 1, 1, "Where can I run?", False),
    ]


def test_a_streamed_reply_is_read_as_it_ended(session):
    session.say(HOME)
    reply = answer(session, "Try the")
    session.rewrite(reply, REPLY, role="assistant")
    assert why(session, reply, "text")[0] == (HOME,)


def test_only_the_calls_of_this_turn_count_as_logged(space, session):
    remember(space, "Lives in Tartu")
    ok(session.post("context/", {}))
    first = answer(session)
    second = answer(session)
    assert why(session, first, "kind", "logged")[0] == ("memory", True)
    assert why(session, second, "kind", "logged")[0] == ("memory", False)


@pytest.mark.parametrize(("about", "wait", "logged"), [("pat", 1, True), (None, 1, True), ("pat", 3600, False)])
def test_a_search_that_names_no_session_counts_if_it_came_just_before(space, session, work, about, wait, logged):
    remember(space, "Lives in Tartu")
    remember(space, "Runs the riverside paths in Tartu", "kim")
    space.new_session("kim").say("The riverside paths in Tartu!")
    ok(space.post("search/", {"query": "Tartu", "participant": about, "mode": "keyword"}))
    work(wait)
    assert why(session, answer(session), "text", "logged") == [("Lives in Tartu", logged), ("Where can I run?", False)]


def test_a_message_that_a_search_found_in_another_session_is_listed(space, session):
    other = space.new_session()
    other.say(HOME)
    ok(space.post("search/", {"query": "Tartu", "participant": "pat", "mode": "keyword"}))
    reply = answer(session)
    assert why(session, reply, "sessionId", "logged")[0] == (other.id, True)
    ok(other.delete(), 204)
    assert why(session, reply, "text") == [("Where can I run?",)]


def test_a_summary_is_shown_only_while_we_hold_that_text(session):
    session.say("Hello.")
    Summary.objects.create(session_id=session.id, text="Pat lives in Tartu.", next_sequence=1, revision_cursor=0)
    ok(session.post("context/", {}))
    reply = answer(session)
    assert why(session, reply, "kind", "text", "logged")[0] == ("summary", "Pat lives in Tartu.", True)
    Summary.objects.update(text="Pat runs in Tartu.", next_sequence=3)
    assert ("summary", None, True) in why(session, reply, "kind", "text", "logged")


def test_selected_words_are_traced_alone(session):
    session.say(HOME)
    session.say("My dog Biscuit is a beagle.")
    reply = answer(session, "Take your beagle **Biscuit** around Tartu.")
    assert why(session, reply, "sequenceId", text="around Tartu")[0] == (0,)
    assert why(session, reply, "sequenceId", text="beagle Biscuit")[0] == (1,)
    assert why(session, reply, "sequenceId", text="Tartu\x00")[0] == (0,)
    for path, query, status in ((reply, {"text": "Lisbon"}, 422), (0, {}, 422), (99, {}, 404)):
        assert session.get(f"events/{path}/influences/", **query).status_code == status


def test_sub_agents_and_their_callers_are_searched(space, session):
    session.say("The budget is 4,500 euros.")
    helper = space.new_session("bot", parentSessionId=session.id)
    found = answer(helper, "Hotel Lydia fits 4500.", "Find a hotel.")
    reply = answer(session, "Stay at Hotel Lydia.", "Where do I stay?")
    answer(helper, "Stay at Hotel Lydia, as I said later.", None)
    assert why(helper, found, "sessionId", "sequenceId")[0] == (session.id, 0)
    assert why(session, reply, "sessionId", "sequenceId")[0] == (helper.id, found)


def test_a_copied_reply_is_traced_in_the_session_that_wrote_it(session):
    session.say(HOME)
    reply = answer(session)
    session.rewrite(0, "I live in Porto.")
    fork = session.fork(reply)
    assert why(fork, reply, "sessionId", "text")[0] == (session.id, HOME)
    ok(session.delete(), 204)
    assert {each for (each,) in why(fork, reply, "sessionId")} == {fork.id}


def test_a_source_in_the_trash_gives_nothing_away(space, earlier, session, editor):
    ok(earlier.patch(body={"description": "Private matters"}))
    reply = answer(session)
    assert "Private matters" in text_of(panel(editor, session, reply))
    ok(earlier.delete(), 204)
    assert why(session, reply, "kind", "sessionId", "sources")[0] == ("memory", None, [])
    html = panel(editor, session, reply).content.decode()
    assert "no longer available" in html
    assert "Private matters" not in html
    assert earlier.id not in html


def test_redacted_words_are_in_no_version(space, earlier, session, editor, redact):
    ok(session.post("context/", {}))
    reply = answer(session, "You live in Tartu.")
    earlier.rewrite(0, "I live in Porto.")
    redact("Tartu")
    assert "Tartu" not in text_of(panel(editor, session, reply)) + str(why(session, reply))


def test_an_erased_caller_gives_nothing_to_what_remains(space, session, erase):
    helper = space.new_session("kim", parentSessionId=session.id)
    helper.say(HOME)
    reply = answer(session)
    assert why(session, reply, "text")[0] == (HOME,)
    erase("kim")
    assert why(session, reply, "text") == [("Where can I run?",)]


@pytest.mark.parametrize("scanned", [0, 2_000])
def test_a_cause_far_back_is_found_and_a_cut_is_reported(session, editor, monkeypatch, scanned):
    monkeypatch.setattr(events, "_SCANNED_UP_TO", scanned)
    session.fill(10)
    session.say(HOME)
    session.fill(60)
    reply = answer(session)
    found = ok(session.get(f"events/{reply}/influences/"))
    assert (found["items"][0]["text"], found["truncated"]) == (HOME, False)
    repeats = [{"body": {"content": f"Tartu is lovely, {n}."}, "emitter": {"type": "agent"}} for n in range(80)]
    ok(session.post("events/batch/", {"events": repeats}), 201)
    reply = answer(session, "Tartu has a pool.")
    found = ok(session.get(f"events/{reply}/influences/"))
    assert (found["items"][0]["text"], found["truncated"]) == (HOME, True)
    assert found["notice"] in text_of(panel(editor, session, reply))


def test_an_old_memory_among_many_is_found(space, session, monkeypatch):
    monkeypatch.setattr(remembered, "_NEWEST", 1)
    for content in ("Lives in Tartu", "Has a beagle", "Plays chess", "Drinks tea"):
        remember(space, content)
    assert why(session, answer(session), "text")[0] == ("Lives in Tartu",)
