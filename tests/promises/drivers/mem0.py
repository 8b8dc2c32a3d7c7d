"""Runs the promise suite through mem0's client."""

from tests.promises.drivers.base import QUERY, Driver


class Mem0(Driver):
    environment = "current"
    prelude = "from mem0 import MemoryClient"

    def connect(self, space):
        self.run(f"mem0 = MemoryClient(api_key={space.key!r}, host={self.team.url + space.path!r})")

    def write(self, person, text, meanwhile):
        meanwhile()
        self.run(f"mem0.add({text!r}, user_id={person!r}, infer=False)")

    def read(self, person):
        found = self.run(f"mem0.search({QUERY!r}, filters={{'user_id': {person!r}}})")["results"]
        return [each["memory"] for each in found + self._all(person)]

    def correct(self, person, old, new):
        self.run(f"mem0.update({self._id_of(person, old)!r}, text={new!r})")

    def delete(self, person, text):
        self.run(f"mem0.delete({self._id_of(person, text)!r})")

    def _all(self, person):
        return self.run(f"mem0.get_all(filters={{'user_id': {person!r}}})")["results"]

    def _id_of(self, person, text):
        return next(each["id"] for each in self._all(person) if each["memory"] == text)
