"""Prepares what every command needs: the data folder, the settings, and a running, migrated database."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import django
from django.conf import settings
from django.core.management.sql import emit_post_migrate_signal
from django.db import Error, OperationalError, connection, connections
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from memoryui.lib.database import locks, timeouts
from memoryui.lib.environment import StartupError
from memoryui.lib.garbage import rarely_collected
from memoryui.runtime import database_checks, direct_connection, migrating, waits
from memoryui.runtime.data_folder import DataFolder
from memoryui.runtime.postgres import EmbeddedPostgres


def load_settings() -> None:
    """Make the data folder and read the settings. It makes no secret key: only the database knows if one was lost."""
    os.environ["DJANGO_SETTINGS_MODULE"] = "memoryui.settings"
    DataFolder.from_environment().prepare_folders()  # First, because the settings look for the folder of uploads.
    settings.INSTALLED_APPS  # noqa: B018 (a bad value raises here)


def check_secret_key() -> None:
    """Stop a web server or a worker that was started without the `memoryui` command, if its key is lost or wrong."""
    django.setup()
    from memoryui.runtime import secret_key  # It needs models, and this module is imported before those.

    try:
        secret_key.check_outside_commands()
    except StartupError as error:
        sys.exit(str(error))


def prepare_worker() -> None:
    """Give a worker its direct connection, and stop it if the database or the secret key will not do.

    A worker may start before the database does. Its locks are still never taken through a pooler.
    """
    django.setup()
    direct_connection.use()
    try:
        if not settings.EMBEDDED_DATABASE:
            with suppress(OperationalError, database_checks.Unreachable):
                database_checks.check()
    except StartupError as error:
        sys.exit(str(error))
    finally:
        connection.close()
    check_secret_key()


@contextmanager
def database(*, migrated: bool = True) -> Iterator[EmbeddedPostgres | None]:
    """Keep a migrated database running for the block. Yields the embedded server, if that is the one in use."""
    django.setup()
    server = EmbeddedPostgres(settings.DATA_FOLDER) if settings.EMBEDDED_DATABASE else None
    direct_connection.use()
    try:
        if server:
            server.hold()
        if migrated:
            for line in migrate():
                print(line, file=sys.stderr)
        yield server
    finally:
        connections.close_all()
        direct_connection.leave()
        if server:
            server.release()


@contextmanager
def migration_lock() -> Iterator[None]:
    """Take the lock under which one process at a time changes the schema, for as long as that takes.

    Database errors become StartupError.
    """
    try:
        if not settings.EMBEDDED_DATABASE:
            database_checks.check()
        with (
            timeouts.lifted(),
            _named_to_others(),
            waits.database_locks_announced(),
            locks.advisory_lock(waits.MIGRATION_LOCK, wait=True),
        ):
            yield
    except Error as error:
        where = f"The database at {direct_connection.setting_name()}"
        if settings.EMBEDDED_DATABASE:
            where = "The embedded database"
        problem = database_checks.first_line(error)
        if 'extension "vector"' in problem:
            problem += ". Have its administrator run CREATE EXTENSION vector"
        raise StartupError(f"{where} cannot be used: {problem}.") from None


@contextmanager
def _named_to_others() -> Iterator[None]:
    """Name the connection after this process for the block, so that a command that waits for it can say who it is."""
    rename = "SELECT current_setting('application_name'), set_config('application_name', %s, false)"
    with connection.cursor() as cursor:
        cursor.execute(rename, [waits.command_name()])
        usual_name, _ = cursor.fetchone()
    try:
        yield
    finally:
        with suppress(Error), connection.cursor() as cursor:
            cursor.execute(rename, [usual_name])


def refuse_newer_schema() -> None:
    """Raise StartupError if the database has a migration that this version does not know."""
    loader = MigrationLoader(connection)
    if any(
        app in loader.migrated_apps and (app, name) not in loader.graph.nodes for app, name in loader.applied_migrations
    ):
        raise StartupError("The database was written by a newer MemoryUI: upgrade this installation.")


def create_installation_table() -> None:
    """Run the migrations of the `memoryui` app, ahead of the others."""
    executor = MigrationExecutor(connection)
    executor.migrate(executor.loader.graph.leaf_nodes("memoryui"))


@rarely_collected()
def migrate() -> list[str]:
    """Check the secret key, bring the schema up to date, and finish a restore. Returns what that held back."""
    from memoryui.runtime import overdue, secret_key  # They need models, and this module is imported before those.

    with migration_lock():
        refuse_newer_schema()
        secret_key.check()
        secret_key.create_if_missing()
        executor = migrating.Executor(connection)
        newest = executor.loader.graph.leaf_nodes()
        if executor.migration_plan(newest):
            print("Preparing the database…", file=sys.stderr)
            executor.loader.check_consistent_history(connection)
            executor.migrate(newest)
            emit_post_migrate_signal(verbosity=0, interactive=False, db=connection.alias)
        secret_key.record_fingerprint()
        return overdue.hold_back_after_restore()
