"""Tests that a prompt holds the memories of the person being answered, and no others."""

import pytest

from sessions.models import Session
from sessions.services.sessions import add_guests
from tests.support.api import ok
from tests.support.html import text_of


@pytest.fixture(autouse=True)
def secrets(space):
    for name in ("pat", "kim", "pat/Ana", "pat/Ben"):
        ok(space.post("memories/", {"participant": name, "content": f"Secret of {name}."}), 201)


def speak(session, emitter, name=None):
    add_guests(Session.objects.get(id=session.id), [emitter])
    body = {"role": "user", "content": "Hello", **({"name": name} if name else {})}
    session.append(body, emitter={"type": "user", "id": emitter})


def given(session):
    return sorted(each["content"][10:-1] for each in ok(session.post("context/", {}))["memories"])


@pytest.mark.parametrize(
    ("turns", "expected"),
    [
        ([], ["pat"]),
        ([("pat",), ("kim",)], ["kim"]),
        ([("kim",), ("pat",)], ["pat"]),
        ([("pat", "Ben"), ("pat", "Ana")], ["pat", "pat/Ana"]),
        ([("pat",), ("pat", "Ana")], ["pat/Ana"]),
    ],
)
def test_the_last_speaker_decides(session, turns, expected):
    for turn in turns:
        speak(session, *turn)
    assert given(session) == expected


def test_another_participant_who_speaks_first_gets_their_own_in_the_playground_too(space, session, editor):
    speak(session, "kim")
    shown = text_of(editor.get(f"{space.page}playground/?session={session.id}"))
    assert (given(session), "Secret of kim" in shown, "Secret of pat" in shown) == (["kim"], True, False)


def test_a_name_does_not_open_the_memories_of_an_id_that_is_spelled_alike(space, session):
    space.new_session("pat/Ana")
    speak(session, "pat", "Ana")
    assert given(session) == ["pat"]
