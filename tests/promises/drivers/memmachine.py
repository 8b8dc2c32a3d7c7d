"""Runs the promise suite through MemMachine's client."""

from tests.promises.drivers.base import QUERY, Driver, NotOffered


class MemMachine(Driver):
    environment = "current"
    prelude = "from memmachine_client import MemMachineClient"
    correct = NotOffered("An episode cannot be edited.")

    def connect(self, space):
        self.run(f"machine = MemMachineClient(base_url={self.team.url + '/memmachine'!r}, api_key={space.key!r})")
        self.run(f"project = machine.get_project(org_id='memoryui', project_id={space.id!r})")

    def write(self, person, text, meanwhile):
        meanwhile()
        self._call(person, f"add({text!r}, role='user')")

    def read(self, person):
        found = self._call(person, f"search({QUERY!r})")["content"]
        halves = found["episodic_memory"]
        episodes = halves["short_term_memory"]["episodes"] + halves["long_term_memory"]["episodes"]
        texts = [each["content"] for each in episodes + self._episodes(person)]
        return texts + [feature["value"] for feature in found["semantic_memory"]]

    def delete(self, person, text):
        [uid] = [each["uid"] for each in self._episodes(person) if each["content"] == text]
        self._call(person, f"delete_episodic(episodic_id={uid!r})")

    def _episodes(self, person):
        return self._call(person, "list()")["content"]["episodic_memory"]

    def _call(self, person, call):
        return self.run(f"project.memory(metadata={{'user_id': {person!r}}}).{call}")
