"""Runs the promise suite through a chat log that grows and is imported again."""

import json

from tests.promises.drivers.base import ANSWER, NotOffered
from tests.promises.drivers.rest import Rest


class Import(Rest):
    """A chat log without ids that grows, and is uploaded whole after each turn. Agents read it through our API."""

    correct = NotOffered("An import only adds what is new.")
    delete = NotOffered("An import only adds what is new.")

    def __init__(self, team, run):
        super().__init__(team, run)
        self.logs = {}

    def write(self, person, text, meanwhile):
        log = self.logs.setdefault(person, [])
        log += [{"role": "user", "content": text}, {"role": "assistant", "content": ANSWER}]
        meanwhile()
        chat = {"messages": log}
        self.team.upload("chats.jsonl", json.dumps(chat).encode(), participant=person)
