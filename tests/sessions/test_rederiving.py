"""Tests that events which an earlier reader stored are derived again in the background."""

import pytest

from memories.models import Source
from memoryui.lib.database import batch_write
from recall.models import Passage
from recall.services import indexing
from sessions import hooks
from sessions.models import Event, Rederivation, Session
from sessions.services import rederiving
from tests.support.api import ok, rule, tool_call, tool_result
from workbench.models import Activity, Finding, Inspection
from workbench.services import inspection

# Each is a body, and the columns that the first release derived from it.
GEMINI = (
    {"role": "user", "parts": [{"text": "I keep bees.", "thought": False}]},
    {"role": "user", "text": "", "tokens": 0},
)
CALL = (
    {"type": "function_call", "callId": "c1", "id": "fc_1", "name": "look", "arguments": "{}"},
    {"role": "assistant", "call_ids": ["fc_1"]},
)
RESULT = (
    {"type": "function_call_result", "callId": "c1", "name": "look", "output": "Calm"},
    {"role": "assistant", "text": "", "tokens": 0, "result_ids": []},
)
PIECES = (
    {"role": "user", "content": [{"type": "text", "text": text} for text in ("It is ", "cold. ", "I live in Oslo.")]},
    {"text": "It is \n\ncold. \n\nI live in Oslo.", "tokens": 8},
)
MIXED = (
    {
        "role": "user",
        "content": [
            {"type": "tool_result", "tool_use_id": "a", "content": "My name is Rex."},
            {"type": "text", "text": "I live in Oslo."},
        ],
    },
    {},
)


def store_as_released(session, *samples):
    """Append the bodies, and leave their rows and passages as the first release wrote them."""
    for body, columns in samples:
        event = Event.objects.filter(id=session.append(body)["id"])
        event.update(**columns, own_length=None, has_more_than_text=False)
        Passage.objects.filter(event__in=event).delete()
        if event.get().text:
            batch_write.insert(indexing.passages_of(event.get().session, list(event)))
    tokens = sum(Event.objects.filter(session=session.id).values_list("tokens", flat=True))
    Session.objects.filter(id=session.id).update(token_count=tokens)


def upgrade():
    """Give the rows the version that the migration gives those of the first release."""
    Session.objects.update(reader_version=0)
    Inspection.objects.update(reader_version=0)


def columns_of(session):
    names = ("role", "text", "own_length", "call_ids", "result_ids", "tokens", "has_more_than_text")
    return list(Event.objects.filter(session=session.id).order_by("sequence").values_list(*names))


def found(space, query):
    return [each["text"] for each in ok(space.post("search/", {"query": query, "mode": "keyword"}))["items"]]


def test_stored_events_become_what_new_ones_are_and_nothing_else_changes(space, session):
    samples = (GEMINI, CALL, RESULT, PIECES, MIXED)
    store_as_released(session, *samples)
    upgrade()
    untouched = Session.objects.filter(id=session.id).values("version", "active_at", "due_at", "expires_at")
    before = (session.items("events/"), untouched.get())
    assert found(space, "bees") == []

    rederiving.rederive_sessions()

    assert (session.items("events/"), untouched.get()) == before
    assert found(space, "bees") == ["I keep bees."]
    fresh = space.new_session()
    for body, _ in samples:
        fresh.append(body)
    assert columns_of(session) == columns_of(fresh)
    assert Session.objects.get(id=session.id).token_count == Session.objects.get(id=fresh.id).token_count


def test_false_findings_go_and_true_ones_keep_their_state(session):
    store_as_released(session, CALL, RESULT)
    session.say("")
    inspection.inspect_sessions()
    Finding.objects.update(ignored=True)
    call = Event.objects.get(sequence=0)
    place = {"space": call.session.space, "session": call.session, "sequence": 0, "version": 1}
    Finding.objects.get_or_create(event=call, kind="unanswered", defaults=place)
    upgrade()
    rederiving.rederive_sessions()
    inspection.inspect_sessions()
    assert list(Finding.objects.values_list("kind", "ignored")) == [("empty", True)]
    assert sum(Activity.objects.values_list("events", flat=True)) == 3
    assert not Session.objects.filter(unchecked=True).exists()


def test_a_memory_stays_as_it_is_and_its_source_follows_the_words(space, session, extract):
    store_as_released(session, PIECES)
    extract(session)
    before = space.items("memories/")
    old_start = Source.objects.get().start
    upgrade()
    rederiving.rederive_sessions()
    source = Source.objects.get()
    assert source.start < old_start
    assert source.event.text[source.start : source.end] == "I live in Oslo."
    assert [(each["id"], each["state"], each["version"]) for each in space.items("memories/")] == [
        (before[0]["id"], "active", before[0]["version"])
    ]
    extract(session)
    assert space.known() == ["I live in Oslo."]


def test_a_passage_that_would_be_the_same_is_kept_with_its_vector(session):
    session.say("Nothing new here.")
    session.append(tool_call("c"))
    session.append(tool_result("c", "Fine"))
    before = set(Passage.objects.values_list("id", flat=True))
    upgrade()
    rederiving.rederive_sessions()
    assert set(Passage.objects.values_list("id", flat=True)) == before


def test_it_resumes_after_a_failed_batch_and_then_leaves_the_server_quiet(
    session, monkeypatch, django_assert_num_queries
):
    monkeypatch.setattr(rederiving, "EVENT_BATCH", 2)
    store_as_released(session, *[GEMINI] * 5)
    upgrade()
    row = Session.objects.get()
    assert not rederiving.rederive_batch(row)
    with monkeypatch.context() as patch:
        patch.setattr(hooks, "events_rederived", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            rederiving.rederive_batch(row)
    assert [text for _, text, *_ in columns_of(session)] == ["I keep bees."] * 2 + [""] * 3
    session.rewrite(3, "I keep hens.")
    session.say("More")

    rederiving.rederive_sessions()

    assert [text for _, text, *_ in columns_of(session)][2:] == ["I keep bees.", "I keep hens.", "I keep bees.", "More"]
    assert Session.objects.get().token_count == 5 * 3 + 1
    assert not Rederivation.objects.exists()
    with django_assert_num_queries(1):
        rederiving.rederive_sessions()


def test_an_extraction_does_not_read_what_the_earlier_reader_left(space, session, extract):
    store_as_released(session, MIXED)
    upgrade()
    extract(session)
    assert space.known() == ["I live in Oslo."]


def test_a_higher_count_of_tokens_deletes_nothing_and_the_trash_is_reached(space, work):
    counted = space.new_session(lifecycleStrategies=[rule(tokenCount=1000)])
    store_as_released(counted, ({"role": "user", "parts": [{"text": "bees " * 1000, "thought": False}]}, GEMINI[1]))
    Session.objects.update(due_at=None, expires_at=None)
    trashed = space.new_session()
    store_as_released(trashed, GEMINI)
    ok(trashed.delete(), 204)
    upgrade()
    rederiving.rederive_sessions()
    work(60)
    assert counted.get().status_code == 200
    ok(trashed.post("restore/"))
    assert "I keep bees." in found(space, "keep")
