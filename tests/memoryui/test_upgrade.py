"""Tests that an earlier release's database migrates with all of its data."""

from django.db import connection

from tests.support.api import ok
from tests.support.migrations import migrate_back, migrate_to_newest

FIRST_RELEASE = {
    **dict.fromkeys(("langgraph", "privacy", "workbench")),
    **dict.fromkeys(("connectors", "recall", "memories", "conversations", "spaces"), "0001_initial"),
    "teams": "0002_cache_table",
}


def test_the_first_releases_schema_migrates_with_its_data(space, session, extract):
    def everything():
        found = ok(space.post("search/", {"query": "Porto", "mode": "keyword"}))["items"]
        paths = (
            "sessions/",
            "memories/",
            f"sessions/{session.id}/events/",
            f"sessions/{session.id}/events/0/revisions/",
        )
        return [[each["text"] for each in found], *map(space.items, paths)]

    session.say("I live in Lisbon.")
    session.rewrite(0, "I live in Porto.")
    extract(session)
    before = everything()
    migrate_back([*FIRST_RELEASE.items()])
    assert "conversations_tombstone" not in connection.introspection.table_names()
    migrate_to_newest()
    assert all(before)
    assert everything() == before
