"""Tests that the cause of a reply comes first, on whole conversations, and that the shared words are marked."""

import pytest

from tests.support.api import AGENT, ok, tool_call, tool_result
from tests.workbench.influences.conversations import CONVERSATIONS, HARD
from workbench.influences import presenting
from workbench.influences.ranking import Target, Text, rank


def play(space, script, person):
    """Stores a conversation. Returns the texts that its last reply came from, and the text of its cause."""
    session = space.new_session(person)
    events = []
    for line in script.strip().splitlines():
        role, text = line.strip().split(": ", 1)
        if role.startswith("*"):
            role = role[1:]
            cause = text
        if role == "memory":
            ok(space.post("memories/", {"participant": person, "content": text}), 201)
            continue
        bodies = {
            "call": tool_call(f"c{len(events)}", arguments=text),
            "tool": tool_result(f"c{len(events) - 1}", text),
        }
        emitter = {"type": "user", "id": person} if role == "user" else AGENT
        events.append({"body": bodies.get(role, {"role": role, "content": text}), "emitter": emitter})
    ok(session.post("events/batch/", {"events": events}), 201)
    return [each["text"] for each in session.items(f"events/{len(events) - 1}/influences/")], cause


def test_the_cause_comes_first(space):
    played = {name: play(space, script, name) for name, script in CONVERSATIONS.items()}
    assert {name: texts for name, (texts, cause) in played.items() if texts[0] != cause} == {}


def test_a_cause_that_is_hard_to_tell_is_still_listed(space):
    for name, script in HARD.items():
        texts, cause = play(space, script, name)
        assert cause in texts


@pytest.mark.parametrize(
    ("reply", "text", "marked"),
    [
        ("You live in Tartu.", "We lived in TARTU, and read Tartuffe", ["lived", "TARTU"]),
        ("It costs 1,290 now.", "price: 1290, was 290", ["1290"]),
        ("Order LC-2041 is late.", "See lc-2041.", ["lc-2041"]),
        ("Go to Valparaiso.", "Valparaíso!", ["Valparaíso"]),
        ("你对海鲜过敏", "我不吃海鲜。", ["海鲜"]),
        ("It is the one.", "It is the one.", []),
        ("Meet Renata Kovač.", "x" * 9_000 + " with Renata Kovač " + "y " * 9_000, ["Renata Kovač"]),
    ],
    ids=range(7),
)
def test_the_shared_words_are_marked(reply, text, marked):
    [match] = rank(Target(reply), [Text(text)])
    pieces = presenting.excerpt(text, match.spans, match.focus)
    assert [piece.text for piece in pieces if piece.is_marked] == marked
    assert sum(len(piece.text) for piece in pieces) < 300
