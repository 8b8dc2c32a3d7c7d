"""Tests that our quicker way of migrating leaves the schema that Django's own does."""

import subprocess

from django.conf import settings
from django.db.migrations.executor import MigrationExecutor

from memoryui.runtime.postgres import BINARIES
from tests.support.database import connected_to, direct, new_database


def schema_of(database):
    where = ["--host", settings.DATA_FOLDER.socket_folder, "--port=5432", "--username=postgres", database]
    dump = [BINARIES / "pg_dump", "--schema-only", "--restrict-key=same", *where]
    return subprocess.run(dump, check=True, capture_output=True, text=True).stdout.splitlines()


def test_the_schema_is_the_one_that_django_makes(db):
    with new_database("by_django") as name, connected_to(direct(NAME=name)) as connection:
        executor = MigrationExecutor(connection)
        executor.migrate(executor.loader.graph.leaf_nodes())
        by_django = schema_of(name)
    assert "CREATE TABLE public.conversations_revision (" in by_django
    assert schema_of(direct()["NAME"]) == by_django
