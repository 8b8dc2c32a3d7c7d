"""Takes the test's database back to an earlier schema and forward again, with its rows."""

from unittest.mock import patch

from django.db import connection
from django.db.migrations.state import ProjectState

from memoryui.runtime import migrating


def migrate_back(targets):
    """Django's way back makes project states of its own, so they borrow the quick method for as long as it takes."""
    connection.cursor().execute("SET CONSTRAINTS ALL IMMEDIATE")
    with patch.object(ProjectState, "reload_model", migrating.OneModelAtATime.reload_model):
        migrating.Executor(connection).migrate(targets)


def migrate_to_newest():
    executor = migrating.Executor(connection)
    executor.migrate(executor.loader.graph.leaf_nodes())
    connection.cursor().execute("SET CONSTRAINTS ALL DEFERRED")
