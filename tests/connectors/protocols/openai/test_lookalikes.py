"""Messages and conversations that look alike are not taken for each other."""

from connectors.protocols.openai.history import candidates
from tests.connectors.protocols.openai.app import App
from tests.connectors.protocols.openai.test_history import current_branch, stored, use_tools
from tests.support.api import ok


def test_a_call_that_repeats_an_earlier_ones_id_and_result_is_a_new_call(app):
    app.say("Hello.", "Hi.")
    for _ in range(3):
        use_tools(app, "call_0")
    assert current_branch(app) == stored() == ["Hello.", "Hi.", *["Look it up.", "", "found call_0", "Here it is."] * 3]


def test_a_user_who_opens_each_chat_alike_gets_one_session_for_each(space, llm):
    for topic in ("Tea?", "Jam?", "Bread?"):
        app = App(space, llm)
        app.say("Hello.", "Hi.")
        app.session.rewrite(0, f"Hello. {topic}")
        app.say(topic, "Yes.")
        assert app.forwarded_texts == [f"Hello. {topic}", "Hi.", topic]
    assert len(space.items("sessions/")) == 3


def test_without_a_user_a_restored_sessions_corrections_still_hold(space, llm):
    app = App(space, llm, name=None)
    app.say("I live in Paris.", "Nice.")
    first = app.session
    first.rewrite(0, "I live in Lisbon.")
    ok(first.delete(), 204)
    app.say("Any tips?", "Walk.")
    ok(first.post("restore/"))
    app.say("Where?", "Uphill.")
    assert app.forwarded_texts == ["I live in Lisbon.", "Nice.", "Any tips?", "Walk.", "Where?"]


def test_a_strangers_correction_stays_out_of_a_chat_that_only_opens_like_theirs(space, llm):
    ann = App(space, llm, name=None, **{"X-MemoryUI-Session": "ann"})
    bob = App(space, llm, name=None, **{"X-MemoryUI-Session": "bob"})
    for app, name in ((ann, "Ann"), (bob, "Bob")):
        app.say("Hello.", "Hi.")
        app.say(f"I am {name}.", f"Hi, {name}.")
    ann.session.rewrite(0, "Hello from Elm Street.")
    ok(bob.session.delete(), 204)
    bob.say("Still there?", "Yes.")
    assert "Elm Street" not in str([bob.forwarded, bob.session.texts()])


def test_an_old_chat_is_known_by_its_one_rare_message_among_many_that_open_alike(space, llm, monkeypatch):
    monkeypatch.setattr(candidates, "LINKS_PER_KEY", 5)
    old = App(space, llm, name=None)
    old.say("Hello.", "Hi.")
    old.say("I live in Paris.", "Noted.")
    first = old.session
    first.rewrite(2, "I live in Lisbon.")
    for number in range(6):
        other = App(space, llm, name=None, **{"X-MemoryUI-Session": f"chat {number}"})
        other.say("Hello.", "Hi.")
        other.say(f"I have {number} cats.", "Noted.")
    old.say("Any tips?", "Walk.")
    assert old.forwarded_texts == ["Hello.", "Hi.", "I live in Lisbon.", "Noted.", "Any tips?"]
    assert first.texts()[-1] == "Walk."
