"""Property test of appends, edits, deletes, restores, forks and the clock, against a model of plain lists."""

from dataclasses import dataclass, field
from datetime import timedelta

import time_machine
from django.db import transaction
from django.utils import timezone
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import Bundle, RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from sessions.services import lifecycle, trash
from tests.support import api as wire
from tests.support.api import AGENT, ok

WORDS = ["amber", "birch", "cedar"]
HOUR = 3600
PURGED_AFTER = 48
words = st.sampled_from(WORDS)
picks = st.integers(0, 5)


@dataclass
class Model:
    """Each event is its versions, as (text or None if deleted, the hour). A fork has [] for what it did not copy."""

    api: wire.Api
    idle_hours: int | None
    active_at: int
    events: list = field(default_factory=list)
    trashed_at: int | None = None

    def texts(self, hour=float("inf")):
        then = [(n, [text for text, at in versions if at <= hour]) for n, versions in enumerate(self.events)]
        return [(n, texts[-1], len(texts)) for n, texts in then if texts and texts[-1]]


def machine(root, clock):
    class Machine(RuleBasedStateMachine):
        sessions = Bundle("sessions")

        def __init__(self):
            super().__init__()
            self.transaction = transaction.atomic()
            self.transaction.__enter__()
            self.space = root.new_space(embedder="none", purgeAfterDays=PURGED_AFTER // 24)
            self.models = []
            self.hour = 0
            self.moments = {}

        def teardown(self):
            transaction.set_rollback(True)
            self.transaction.__exit__(None, None, None)

        def _expect(self, model, response, status):
            """Whether it went through. A session in the trash is 404 to everything."""
            assert response.status_code == (status if model.trashed_at is None else 404), response.content
            return response.status_code < 300

        def _pick(self, model, pick):
            sequence = pick % (len(model.events) or 1)
            versions = model.events[sequence] if model.events else []
            return sequence, versions, bool(versions and versions[-1][0])

        @initialize(target=sessions, idle_hours=st.sampled_from([3, 30]))
        def open_session(self, idle_hours):
            api = self.space.new_session(lifecycleStrategies=[wire.rule(idle=idle_hours * HOUR - 600)])
            self.models.append(Model(api, idle_hours, self.hour))
            self.append(self.models[0], WORDS[:2], twice=False)
            return self.models[0]

        @rule(model=sessions, texts=st.lists(words, min_size=1, max_size=3), twice=st.booleans())
        def append(self, model, texts, twice):
            batch = {"events": [{"body": {"content": text}, "emitter": AGENT} for text in texts]}
            for _ in range(1 + twice):
                response = model.api.post("events/batch/", batch, headers={"Idempotency-Key": str(len(model.events))})
            if self._expect(model, response, 201):
                model.events += [[(text, self.hour)] for text in texts]
                model.active_at = self.hour

        @rule(model=sessions, pick=picks, text=words | st.none(), is_behind=st.booleans())
        def edit_or_delete(self, model, pick, text, is_behind):
            sequence, versions, is_there = self._pick(model, pick)
            method, body, status = ("PATCH", {"body": {"content": text}}, 200) if text else ("DELETE", None, 204)
            response = model.api.send(
                method, f"events/{sequence}/", body, headers={"If-Match": str(len(versions) + is_behind)}
            )
            if self._expect(model, response, 404 if not is_there else 409 if is_behind else status):
                versions.append((text, self.hour))
                model.active_at = self.hour if text else model.active_at

        @rule(model=sessions, pick=picks, version=st.integers(1, 3))
        def restore_revision(self, model, pick, version):
            sequence, versions, _ = self._pick(model, pick)
            response = model.api.post(f"events/{sequence}/revisions/{version}/restore/")
            if self._expect(model, response, 200 if version <= len(versions) else 404):
                versions.append((next(text for text, _ in reversed(versions[:version]) if text), self.hour))
                model.active_at = self.hour

        @rule(target=sessions, model=sessions, pick=picks)
        def fork(self, model, pick):
            sequence, _, is_there = self._pick(model, pick)
            response = model.api.post("fork/", {"sequenceId": sequence})
            if not self._expect(model, response, 201 if is_there else 404):
                return model
            copies = [[(v[-1][0], self.hour)] if v and v[-1][0] else [] for v in model.events[: sequence + 1]]
            self.models.append(Model(self.space.at(f"sessions/{response.json()['id']}/"), None, self.hour, copies))
            return self.models[-1]

        @rule(model=sessions)
        def delete_or_restore_session(self, model):
            if model.trashed_at is None:
                ok(model.api.delete(), 204)
                model.trashed_at = self.hour
            elif self.hour - model.trashed_at >= PURGED_AFTER:
                ok(model.api.post("restore/"), 409)
            else:
                ok(model.api.post("restore/"))
                model.trashed_at = None
                if model.idle_hours and self.hour - model.active_at >= model.idle_hours:
                    model.idle_hours = None

        @rule(hours=st.sampled_from([1, 2, 25]))
        def wait(self, hours):
            self.moments[self.hour] = timezone.now().isoformat()
            clock.shift(timedelta(hours=hours))
            self.hour += hours
            lifecycle.run_due_strategies()
            trash.purge_trash()
            for model in self.models:
                if model.trashed_at is None and model.idle_hours and self.hour - model.active_at >= model.idle_hours:
                    model.trashed_at = self.hour

        def _read(self, model, **query):
            return [(e["sequenceId"], e["body"]["content"], e["version"]) for e in model.api.items("events/", **query)]

        @invariant()
        def every_read_agrees(self):
            live = [each for each in self.models if each.trashed_at is None]
            counts = {each["id"]: each["eventCount"] for each in self.space.items("sessions/")}
            assert counts == {each.api.id: len(each.texts()) for each in live}
            for model in live:
                assert (self._read(model), self._read(model, lastN=2)) == (model.texts(), model.texts()[-2:])
                for hour, moment in list(self.moments.items())[-1:]:
                    assert self._read(model, asOf=moment) == model.texts(hour)
            hits = ok(self.space.post("search/", {"query": WORDS[0], "mode": "keyword", "limit": 1000}))["items"]
            expected = [(each.api.id, n) for each in live for n, text, _ in each.texts() if text == WORDS[0]]
            assert sorted((hit["sessionId"], hit["sequenceId"]) for hit in hits) == sorted(expected)

    return Machine


def test_the_api_agrees_with_the_model(api, request):
    examples = request.config.getoption("examples")
    with time_machine.travel(timezone.now()) as clock:
        chosen = settings(max_examples=examples, stateful_step_count=25, phases=[Phase.generate])
        run_state_machine_as_test(machine(api, clock), settings=chosen)
