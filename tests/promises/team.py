"""What people do to a space through MemoryUI itself, whichever protocol filled it."""

import json

import psycopg

from tests.support.api import ok
from tests.support.server import eventually
from tests.support.traces import columns_holding


class Team:
    def __init__(self, server, browser):
        self.url = server.url
        self.data_folder = server.data
        self.api = server.api()
        self.browser = browser
        self.space = None
        self.receipt = None
        self.change = None

    def open_new_space(self):
        self.space = self.api.new_space(embedder="none")
        return self.space

    def extract(self):
        """Have the worker derive memories from every session, and wait for it."""
        for session in self.space.items("sessions/"):
            ok(self.space.post(f"sessions/{session['id']}/extract/"), 202)
        eventually(self.space.is_idle)

    def correct(self, person, old, new):
        place, field = self._find(person, old)
        written = json.dumps(place.data[field]).replace(old, new)
        ok(place.patch(body={field: json.loads(written), "reason": "Misheard"}))

    def hear(self, person, text):
        """Store what a person said, for a protocol that keeps no messages itself."""
        self.space.new_session(person).say(text)

    def fix_echoes(self, person, text):
        """Fix all echoes of the corrected message that now holds the text."""
        place, _ = self._find(person, text)
        self.change = ok(place.post("echoes/", {}))

    def undo_fix(self):
        ok(self.space.post(f"changes/{self.change['changeId']}/undo/", {}))

    def delete(self, person, text):
        place, _ = self._find(person, text)
        ok(place.delete(), 204)

    def history(self, person, text):
        """Return the versions of the message or memory that now holds the text, as JSON."""
        place, _ = self._find(person, text)
        return json.dumps(place.items("revisions/"))

    def redact(self, text):
        return ok(self.space.post("redact/", {"text": text, "scope": "space"}))

    def export_person(self, person):
        return json.dumps(ok(self.space.get("erase/export/", participant=person)))

    def erase(self, person):
        self.receipt = ok(self.space.post("erase/", {"participant": person}), 202)

    def wait_for_erasure(self):
        eventually(lambda: ok(self.space.get(f"erasures/{self.receipt['id']}/"))["state"] == "done")

    def export_space(self):
        return self.browser.post(self.space.page + "export/").raise_for_status().content

    def upload(self, name, content, **fields):
        """Import a file on the Import page, and wait for the worker."""
        started = self.browser.post(self.space.page + "import/", data=fields, files={"file": (name, content)})
        report = started.headers["Location"]

        def finished_report():
            page = self.browser.get(report).text
            return page if "Import another file" in page else None

        assert "Finished" in eventually(finished_report)

    def traces(self, word):
        """Return the columns of the whole database that hold the word."""
        with psycopg.connect(host=str(self.data_folder / "postgres"), user="postgres", autocommit=True) as database:
            return columns_holding(word, database.cursor())

    def _find(self, person, text):
        """Return the message that holds the text, or else the memory, and the field that it is in."""
        for session in self.space.items("sessions/", participants=person):
            events = self.space.at(f"sessions/{session['id']}/events/")
            for event in events.items():
                if text in json.dumps(event["body"]):
                    return events.at(f"{event['sequenceId']}/", event), "body"
        [memory] = [each for each in self.space.items("memories/", participant=person) if each["content"] == text]
        return self.space.at(f"memories/{memory['id']}/", memory), "content"
