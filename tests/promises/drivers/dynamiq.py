"""Runs the promise suite through Dynamiq's memory backend."""

from tests.promises.drivers.base import ANSWER, Driver

_PRELUDE = """
from dynamiq import connections
from dynamiq.memory import Memory, backends
from dynamiq.prompts import Message

def load(ids):
    return [(each.role.value, each.content) for each in memory.get_agent_conversation(filters=ids)]

def save(ids, said):
    memory.replace_messages(ids, [Message(role=role, content=text, metadata=ids) for role, text in said])
"""


class Dynamiq(Driver):
    """Makes the two calls of a Dynamiq agent's turn: it loads the conversation, and then replaces all of it."""

    environment = "dynamiq"
    prelude = _PRELUDE

    def connect(self, space):
        self.run(f"connection = connections.Dynamiq(url={self.team.url + '/dynamiq'!r}, api_key={space.key!r})")
        self.run(f"memory = Memory(backend=backends.Dynamiq(connection=connection, memory_id={space.id!r}))")

    def write(self, person, text, meanwhile):
        history = self._load(person)
        meanwhile()
        self._save(person, [*history, ("user", text), ("assistant", ANSWER)])

    def read(self, person):
        return [text for _, text in self._load(person)]

    def correct(self, person, old, new):
        self._save(person, [(role, new if text == old else text) for role, text in self._load(person)])

    def delete(self, person, text):
        self._save(person, [(role, said) for role, said in self._load(person) if said != text])

    def _load(self, person):
        return self.run(f"load({_ids(person)!r})")

    def _save(self, person, said):
        self.run(f"save({_ids(person)!r}, {said!r})")


def _ids(person):
    return {"user_id": person, "session_id": "chat"}
