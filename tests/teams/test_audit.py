"""Tests the audit log's page, export and retention."""

import csv
import io
import re
from datetime import timedelta
from pathlib import Path

import pytest
import time_machine
from django.conf import settings
from django.utils import timezone

from memoryui import tasks
from sessions import hooks
from sessions.services import lifecycle
from teams import audit_text
from teams.models import AuditEntry, User
from teams.services import audit
from teams.views import audit as audit_views
from tests.support.api import ok, rule
from tests.support.html import FRAGMENT, text_of


def exported(client, url):
    return list(csv.DictReader(io.StringIO(b"".join(client.post(url).streaming_content).decode("utf-8-sig"))))


def test_the_log_says_who_did_what_by_which_route_and_filters(cast, admin, team, space, session):
    session.say("Lisbon")
    session.with_key(cast.key(cast.editor)).rewrite(0, "Porto", reason="misheard")
    admin.post(session.page + "delete/")

    def log(**filters):
        return text_of(admin.get(team + "audit/", filters, headers=FRAGMENT))

    mine = log(who=cast.editor.user_id, space=space.id)
    assert re.search(r"Corrected an event .*event 0 · version 2 Edith Editor Support .* API: Test 1–1 of 1", mine)
    assert "Adam Admin" in log(action="session.deleted", route="page")
    assert "No entry matches" in log(until="2001-01-01")
    assert "could not be applied" in log(who=cast.outsider.user_id)
    assert not re.search("Lisbon|Porto|misheard", log())


@pytest.mark.parametrize("name", ["=1+1", " +SUM(A1)", "-2", "@x", "\t=1"])
def test_in_the_export_users_text_stays_text(cast, admin, api, team, name):
    User.objects.filter(id=cast.owner.user_id).update(name=name)
    api.new_space(name=name)
    [row] = exported(admin, team + "audit/export/?action=space.created")
    assert row["who"] == row["space"] == f"'{name}"
    assert AuditEntry.objects.latest("id").action == "audit.exported"


def test_the_export_has_every_entry_once(admin, api, team, monkeypatch):
    monkeypatch.setattr(audit_views, "_EXPORT_BATCH", 2)
    made = [api.new_space().id for _ in range(5)]
    assert [row["space_id"] for row in exported(admin, team + "audit/export/?action=space.created")] == made[::-1]


def test_retention_is_the_owners_setting(cast, owner, admin, team):
    with time_machine.travel(timezone.now() - timedelta(days=31)):
        for member in (cast.owner, cast.outsider):
            audit.record(cast.caller(member), "audit.exported")
    old = AuditEntry.objects.filter(action="audit.exported")
    for client, left in ((admin, 2), (owner, 1)):
        client.post(team + "settings/", {"name": "Acme", "audit_days": 30})
        audit.prune()
        assert old.count() == left
    assert AuditEntry.objects.filter(action="team.updated").count() == 1


def test_every_action_that_is_recorded_has_words():
    root = Path(settings.STATICFILES_DIRS[0]).parent
    source = "".join(path.read_text() for app in settings.INSTALLED_APPS for path in (root / app).rglob("*.py"))
    recorded = set(re.findall(r'audit\.record\(\s*[^"]+"([a-z_.]+)"', source))
    assert len(recorded) > 15
    assert recorded <= audit_text.ACTIONS.keys()


def test_usage_counts_sessions_events_storage_and_tokens(admin, team, space, session, llm):
    session.append({"content": "x" * 86})
    ok(session.patch("events/0/", {"body": {"content": "y" * 186}}))
    admin.post(space.page + "llm/test/", {"llm_model_name": "m", "llm_base_url": llm.url})
    assert "Support 1 1 500 bytes 10 10" in text_of(admin.get(team + "usage/"))


def test_the_system_page_shows_the_heartbeat_the_backlog_and_failures_to_retry(owner, space, monkeypatch):
    monkeypatch.setattr(hooks, "actions", {"extract_memories": lambda session, strategy: 1 / 0})
    session = space.new_session(description="private", lifecycleStrategies=[rule("extract_memories", eventCount=1)])
    session.say("private")
    assert re.search("Silent.*Lifecycle rules that are due1", text_of(owner.get("/system/")))
    tasks.heartbeat()
    lifecycle.run_due_strategies()
    page = text_of(owner.get("/system/"))
    assert re.search(f"PostgreSQL 18.*Running.*Lifecycle {session.id[:8]}", page)
    assert "private" not in page
    monkeypatch.setattr(hooks, "actions", {"extract_memories": lambda session, strategy: None})
    owner.post(f"/system/retry/lifecycle/{session.id}/")
    lifecycle.run_due_strategies()
    assert "Failed runs None." in text_of(owner.get("/system/"))
