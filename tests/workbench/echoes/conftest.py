"""Fixtures for a conversation in which a mistake has spread."""

import pytest

from connectors.protocols.langgraph import items
from connectors.protocols.langgraph.services import store
from spaces.models import Space
from tests.support.api import tool_call, tool_result


class Store:
    """A space's LangGraph store, as an agent writes and reads it."""

    def __init__(self, caller, space):
        self.caller = caller
        self.space = Space.objects.get(id=space.id)

    def put(self, key, value, participant="pat"):
        store.put_item(self.caller, self.space, store.Put(["notes", participant], key, value, participant))

    def get(self, key):
        return items.value_of(items.readable(self.space).get(key=key))


@pytest.fixture
def notes(cast, space):
    return Store(cast.caller(cast.owner), space)


@pytest.fixture
def spread(session, notes):
    """A session whose event 1 was corrected from Tartu to Tallinn, after three events and a store item repeated it."""
    session.say("Is Tartu far?")
    session.say("I live in Tartu.")
    session.append(tool_call("call-1", "weather", '{"city":  "Tartu"}'))
    session.append(tool_result("call-1", '{"city": "Tartu", "degrees": 3}'))
    session.append({"role": "assistant", "content": "It is cold in Tartu."})
    session.append({"role": "assistant", "content": "Have you seen Tartuffe?"})
    notes.put("home", {"text": "Lives in Tartu", "city": "Tartu", "visits": 1})
    session.rewrite(1, "I live in Tallinn.", reason="Misheard")
    return session
