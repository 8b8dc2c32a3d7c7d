"""Agents that keep writing while things die, and the check that nothing was lost or doubled."""

import json
import shutil
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx

from tests.support.api import AGENT, Api, ok, rule
from tests.support.server import all_gone, eventually

_DONE_ONCE = """
import json
from memories.models import Run
from teams.models import AuditEntry
trashed = AuditEntry.objects.filter(action="session.deleted", space_id="{space}").values_list("session_id", flat=True)
runs = Run.objects.filter(space="{space}", kind="rule").values_list("session_id", flat=True)
print(json.dumps([list(trashed), list(runs)], default=str))
"""


def _until_answered(apis, path, body, **options):
    """As a client does: the same request again, to the next server, until one answers."""
    for attempt in range(1200):
        try:
            response = apis[attempt % len(apis)].post(path, body, **options)
            if response.status_code != 503:
                return response
        except httpx.TransportError:
            pass
        time.sleep(0.1)
    raise AssertionError("No server answered.")


class Agents:
    """Two write to each session. Each also opens short sessions, with a rule that extracts and one that deletes."""

    def __init__(self, space, urls, count=4):
        self.space = space
        self.urls = urls
        self.stopping = threading.Event()
        self.sessions = [space.new_session() for _ in range(count // 2)]
        self.acknowledged = []
        self.ruled = []
        self.pool = ThreadPoolExecutor(count)
        self.running = [self.pool.submit(self._write, number) for number in range(count)]

    def _write(self, agent):
        apis = [Api.over_http(url, self.space.key).at(f"{self.space.id}/") for url in self.urls]
        session = self.sessions[agent // 2]
        turn = 0
        while not self.stopping.wait(0.03):
            turn = turn + 1
            apis = [*apis[1:], apis[0]]
            text = f"{agent} {turn}"
            self.acknowledged.append((session.id, self._append(apis, session.id, text, AGENT), text))
            if turn % 20 == 1:
                rules = [rule(ttl=3), rule("extract_memories", ttl=2)]
                fields = {"participants": [text], "deduplicationKey": text, "lifecycleStrategies": rules}
                made = _until_answered(apis, "sessions/", fields).json()
                self.ruled.append(made.get("existingSessionId") or made["id"])

    def _append(self, apis, session_id, text, emitter):
        event = {"body": {"content": text}, "emitter": emitter}
        once = {"Idempotency-Key": text}
        return ok(_until_answered(apis, f"sessions/{session_id}/events/", event, headers=once), 201)["sequenceId"]

    def get_on(self):
        """Waits until they have written some more."""
        enough = len(self.acknowledged) + 30
        eventually(lambda: len(self.acknowledged) > enough or [each.result() for each in self.running if each.done()])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stopping.set()
        self.pool.shutdown()

    def check(self, server):
        self.stopping.set()
        for each in self.running:
            each.result()
        stored = []
        for session in self.sessions:
            total = ok(session.get())["eventCount"]
            events = [
                each for start in range(0, total, 1000) for each in session.items("events/", offset=start, limit=1000)
            ]
            assert [each["sequenceId"] for each in events] == list(range(total))
            stored += [(session.id, each["sequenceId"], each["body"]["content"]) for each in events]
        assert sorted(stored) == sorted(self.acknowledged)
        eventually(lambda: ok(self.space.get("sessions/"))["total"] == len(self.sessions) and self.space.is_idle(), 120)
        trashed, extracted = json.loads(server.python(_DONE_ONCE.format(space=self.space.id)))
        assert Counter(trashed) == Counter(extracted) == Counter(set(self.ruled))


def strike(server, victim):
    """`kill -9` of web, worker, beat or postgres, or else the broker is emptied. Returns once `serve` has recovered."""
    if victim == "broker":
        for message in (server.data / "private" / "broker").iterdir():
            shutil.rmtree(message, ignore_errors=True) if message.is_dir() else message.unlink(missing_ok=True)
        return
    process = server.postmaster() if victim == "postgres" else eventually(lambda: server.child(victim))
    family = [process, *process.children(recursive=True)]
    process.kill()
    eventually(lambda: all_gone(family) and server.is_healthy())
