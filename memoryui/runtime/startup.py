"""What comes before any command: the data folder, the settings, a running and migrated database."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import django
from django.conf import settings
from django.core.management import call_command
from django.db import Error, connection, connections
from django.db.migrations.executor import MigrationExecutor

from memoryui.lib import locks
from memoryui.lib.environment import StartupError
from memoryui.runtime import database_needs
from memoryui.runtime.data_folder import DataFolder
from memoryui.runtime.postgres import EmbeddedPostgres


def load_settings() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "memoryui.settings"
    DataFolder.from_environment().prepare()  # First, because the settings read the secret key from it.
    settings.INSTALLED_APPS  # noqa: B018 (a bad value raises here)


@contextmanager
def database(*, migrated: bool = True) -> Iterator[EmbeddedPostgres | None]:
    """A migrated database for the length of the block. Yields the embedded server, if that is the one in use."""
    django.setup()
    server = EmbeddedPostgres(settings.DATA_FOLDER) if settings.EMBEDDED_DATABASE else None
    try:
        if server:
            server.hold()
        if migrated:
            migrate()
        yield server
    finally:
        connections.close_all()
        if server:
            server.release()


@contextmanager
def migrating() -> Iterator[None]:
    """One process at a time changes the schema."""
    try:
        with locks.held("migrate", wait=True):
            if not settings.EMBEDDED_DATABASE:
                database_needs.check()
            yield
    except Error as error:
        where = "The embedded database" if settings.EMBEDDED_DATABASE else "The database at DATABASE_URL"
        raise StartupError(f"{where} cannot be used: {str(error).splitlines()[0].rstrip('.')}.") from None


def migrate() -> None:
    with migrating():
        executor = MigrationExecutor(connection)
        graph, applied = executor.loader.graph, executor.loader.applied_migrations
        if any(app in executor.loader.migrated_apps and (app, name) not in graph.nodes for app, name in applied):
            raise StartupError("The database was written by a newer MemoryUI: upgrade this installation.")
        if executor.migration_plan(graph.leaf_nodes()):
            print("Preparing the database…", file=sys.stderr)
            call_command("migrate", interactive=False, verbosity=0, skip_checks=True)
