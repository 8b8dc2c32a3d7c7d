"""Runs the promise suite through MemoryUI's own Python client."""

from memoryui_client import MemorySpace, Session
from tests.promises.drivers.base import ANSWER, QUERY, Driver


class Rest(Driver):
    """Our own API, through `memoryui_client`."""

    def connect(self, space):
        self.space = MemorySpace.get(space.id)

    def write(self, person, text, meanwhile):
        sessions = self._sessions(person)
        session = sessions[0] if sessions else Session.create(self.space.id, [person])
        meanwhile()
        question = {"body": {"role": "user", "content": text}, "emitter": {"type": "user", "id": person}}
        answer = {"body": {"role": "assistant", "content": ANSWER}, "emitter": {"type": "agent"}}
        session.post_events([question, answer])

    def read(self, person):
        texts = [hit.text for hit in self.space.search(QUERY, participant=person)]
        for session in self._sessions(person):
            context = session.context()
            texts += [each["content"] for each in context.messages + context.memories]
            texts += [event.body["content"] for event in session.events()]
        return texts

    def correct(self, person, old, new):
        session, event = self._find(person, old)
        session.update_event(event.sequence_id, {"role": "user", "content": new})

    def delete(self, person, text):
        session, event = self._find(person, text)
        session.delete_event(event.sequence_id)

    def _sessions(self, person):
        return Session.list(self.space.id, participants=[person])

    def _find(self, person, text):
        [session] = self._sessions(person)
        [event] = [each for each in session.events() if each.body["content"] == text]
        return session, event
