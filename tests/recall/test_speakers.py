"""Who said a text: the names that are read from ids, bodies and greetings, and what search does with them."""

from importlib import import_module

import pytest
from django.apps import apps
from django.db import connection

from recall import speakers
from recall.models import Passage
from sessions.models import Session
from sessions.services import rederiving
from sessions.services.sessions import name_participant
from tests.support.api import ok

UUID = "deadbeef-face-4abc-8bad-0123456789ab"


@pytest.mark.parametrize(
    ("label", "words"),
    [
        *((each, "ines") for each in ("Inês", "user_ines", "agent-ines", "ines@example.com", "@ines", "ines_0")),
        *((each, "ines") for each in ("ines1987", "acme/ines", "slack:ines", "conv-7-ines", f"ines-{UUID}")),
        *((each, "ines lima") for each in ("ines.lima@example.com", "InesLima", "Ines Lima")),
        ("田中", "田中"),
        *((each, "") for each in ("user", "assistant", "user-12", "test_user", "support-bot", "BillingAgent", "")),
        *((each, "") for each in (UUID, "0" * 24, "anonymous-5fa3c2d19b0e", "auth0|5f7c8ec7", "U02AB9XYZ", "gpt-4o")),
    ],
)
def test_the_name_in_an_id(label, words):
    assert speakers.words_of_id(label) == tuple(words.split())


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Hi Ines! How are you?", ["ines"]),
        ("Nice to meet you, Émile.", ["emile"]),
        ("That helps. Thanks, Bo", ["bo"]),
        ("We flew to Rome, Italy.", []),
        ("Hello World! Thanks Again. Hi Team,", []),
        ("Sorry, Python cannot do that.", []),
    ],
)
def test_the_names_that_a_text_greets(text, names):
    assert speakers.greeted_in(text) == names


@pytest.fixture
def named(space):
    """The texts among a query's hits whose speaker it names."""

    def search(query, **filters):
        hits = ok(space.post("search/", {"query": query, "mode": "keyword", "explain": True, **filters}))["items"]
        return sorted(hit["text"] for hit in hits if hit["explanation"]["speaker"]["value"] == 1)

    return search


def test_a_speaker_is_found_wherever_a_client_names_them(space, named):
    session = space.new_session("ada.lima@example.com")
    session.say("I paint 0")
    session.say("[10:02] Bo: I paint 1")
    session.append({"content": "I paint 2"}, emitter={"type": "agent", "id": "agent_cleo"})
    bodies = [
        {"role": "assistant", "name": "Dov"},
        {"role": "user", "actor": "Eli"},
        {"role": "assistant", "producer": "fay"},
        {"author": {"name": "Gus"}},
        {"metadata": {"speaker": "Hana"}},
        {"role": "Ivo"},
    ]
    for number, body in enumerate(bodies, 3):
        session.append({**body, "content": f"I paint {number}"})
    session.append({"role": "tool", "name": "Jo", "content": "paint"})

    for number, name in enumerate(["Ada Lima", "Bo", "cleo", "Dov", "Eli", "Fay", "Gus", "Hana", "Ivo"]):
        assert [text[-1] for text in named(f"What does {name} paint?")] == [str(number)], name
    assert named("What does Jo paint?") == []
    assert named("Who is Dov?", sessionId=session.id) == ["I paint 3"]


def test_a_participant_who_is_named_later_is_the_speaker_of_what_they_said_before(space, named):
    space.new_session("anonymous-5fa3c2d19b0e").say("I paint owls.")
    name_participant(Session.objects.get(), "ada")
    assert named("What does Ada paint?") == ["I paint owls."]


def test_a_greeting_names_the_other_side(space, named):
    for opening in ("Hi Ada!", "Hello, Ada.", "Yes?"):
        session = space.new_session(UUID)
        session.append({"content": f"{opening} Do you paint?"})
        session.say("I paint owls.")
    assert named("What does Ada paint?") == ["I paint owls."] * 3


def test_an_id_that_is_also_a_word_leaves_ordinary_queries_alone(space, named, find):
    space.new_session("bill").say("My dog is late.")
    other = space.new_session("sam")
    other.say("The bill is late.")
    other.append({"content": "Shipping is late."}, emitter={"type": "agent", "id": "shipping"})
    for query in ("Is the bill late?", "late bill", "Shipping late?", "Why is shipping late?"):
        assert named(query) == [], query
    assert find("late bill")[0] == "The bill is late."
    assert named("Is Bill's dog late?") == ["My dog is late."]


def test_a_capital_does_not_make_a_name_of_the_kind_of_an_id(space, named, find):
    space.new_session("refund-88").say("I forgot my password.")
    space.new_session("order-12").say("Good morning.")
    space.new_session("order-13").say("Order 4471 is late, and I want refunds.")
    for query in ("What is the Refund policy?", "How long does refund take?", "Where is Order 4471?"):
        assert find(query) == ["Order 4471 is late, and I want refunds."], query
        assert named(query) == [], query


def test_only_a_month_is_no_name_after_in(space, named):
    for name in ("Ada", "June"):
        space.new_session().append({"role": "user", "name": name, "content": f"I paint {len(name)} owls."})
    assert named("Who paints in Ada's family?") == ["I paint 3 owls."]
    assert named("Who paints in June?") == []
    assert named("Who paints in June's family?") == ["I paint 4 owls."]


def test_a_word_of_an_id_stays_in_the_query_that_is_embedded(space, find, settle, remote):
    space.new_session("dog_lover").say("My puppy eats shoes.")
    settle()
    find("cheap dog food", "hybrid")
    assert remote.calls[-1].json["input"] == ["cheap dog food"]


def test_a_name_matches_as_a_word_only_where_its_bearer_is_absent(space, find):
    own = space.new_session("ada")
    own.say("Good day.")
    own.append({"content": "Of course, Ada."})
    other = space.new_session("sam")
    other.say("Lunch with Ada on Friday.")
    other.say("Lunch on Monday.")
    assert find("When is lunch with Ada?") == ["Lunch with Ada on Friday.", "Lunch on Monday."]
    assert sorted(find("Who is Ada?")) == ["Good day.", "Lunch with Ada on Friday.", "Of course, Ada."]


def test_what_was_stored_without_names_gains_them_and_keeps_its_vectors(space, named, settle, remote, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(speakers, "words_of_id", lambda label: ())
        space.new_session("ada").say("I paint owls.")
        ok(space.post("memories/", {"participant": "ada", "content": "Paints owls"}), 201)
    settle()
    Session.objects.update(reader_version=1)
    assert named("What does Ada paint?") == []

    rederiving.rederive_sessions()
    import_module("recall.migrations.0006_speakers_of_memories").mark_speakers(apps, connection.schema_editor())

    assert named("What does Ada paint?") == ["I paint owls.", "Paints owls"]
    assert not Passage.objects.filter(embedding=None).exists()
