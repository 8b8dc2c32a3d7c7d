"""Checks the database, and what only it can tell: whether the secret key is its own, and whether a worker is alive."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from django.core.cache import cache
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.template.defaultfilters import filesizeformat
from django.utils import timezone
from django.utils.text import capfirst

from memoryui import system
from memoryui.doctor.checks import SECONDS, Check, Finding, failed, ok, skipped, warning
from memoryui.lib.environment import StartupError
from memoryui.runtime import cpu_check, database_checks, direct_connection, secret_key, startup
from memoryui.runtime.data_folder import DataFolder
from memoryui.runtime.postgres import EmbeddedPostgres
from memoryui.tasks import HEARTBEAT

_SLOW_SECONDS = 60  # To replay a log after a crash, or to load the migrations on a busy machine.
_NEARLY_ALL = 0.9
_LOCKED = "If a migration is running, wait for it. Otherwise read the database's log."
_CONNECTIONS = """
SELECT (SELECT count(*) FROM pg_stat_activity WHERE datname IS NOT NULL),
    least(
        current_setting('max_connections')::int - current_setting('superuser_reserved_connections')::int,
        (SELECT nullif(rolconnlimit, -1) FROM pg_roles WHERE rolname = current_user),
        (SELECT nullif(datconnlimit, -1) FROM pg_database WHERE datname = current_database())
    )
"""


@contextmanager
def reading() -> Iterator[None]:
    """Run the block in a transaction that cannot write, and that gives up on a lock before the check's time is over."""
    with transaction.atomic():
        with connection.cursor() as cursor:
            cursor.execute(f"SET TRANSACTION READ ONLY; SET LOCAL lock_timeout = '{SECONDS // 3}s'")
        yield


def _fetch_one(sql: str) -> Any:
    with connection.cursor() as cursor:
        cursor.execute(sql)
        return cursor.fetchone()


def _has_table(name: str) -> bool:
    return name in connection.introspection.table_names()


def _obstacle(folder: DataFolder) -> Finding | None:
    """Return why this process must leave the embedded database alone, if it must."""
    if not folder.private.exists():
        return failed(
            f"{folder.private} is missing, and with it any secret key that was kept there.",
            "Put it back from a copy. Otherwise run `memoryui serve`, which says how to go on.",
        )
    if folder.private.stat().st_uid != os.geteuid():  # Root could go on, and would change the folder's permissions.
        return failed(f"{folder.path} belongs to another user.", "Run this as the user that runs the server.")
    return None


def reachable(embedded: EmbeddedPostgres | None) -> Check:
    """Return the check that connects. It holds an embedded database that exists, which the caller must release."""

    def connect() -> Finding:
        if embedded and not embedded.folder.postgres.exists():
            cpu_check.check()
            return skipped(f"There is none yet in {embedded.folder.path}. The first start creates it.")
        if embedded:
            if obstacle := _obstacle(embedded.folder):
                return obstacle
            embedded.hold()
        status = system.database_status()
        where = "embedded" if embedded else f"at {direct_connection.setting_name()}"
        return ok(f"PostgreSQL {status['version']}, {where}, holds {filesizeformat(status['size'])}.")

    if embedded:
        remedy = f"Run this as the user who owns the data folder, and read {embedded.folder.postgres / 'log'}."
        return Check("Database", connect, remedy, _SLOW_SECONDS)
    remedy = (
        f"Check the host, port, name, password and sslmode in {direct_connection.setting_name()}, "
        "and that the database is running and admits this machine."
    )
    return Check("Database", connect, remedy)


def _pgvector_and_pooler() -> Finding:
    try:
        database_checks.check()
    except database_checks.Unreachable:
        raise
    except StartupError as error:
        problem, _, remedy = str(error).partition(": ")  # Each of its messages ends in what to do.
        return failed(f"{problem.rstrip('.')}.", capfirst(remedy) or SET_UP.remedy)
    [installed] = _fetch_one("SELECT max(extversion) FROM pg_extension WHERE extname = 'vector'")
    if not installed:
        return warning(
            "pgvector is available, but not yet created in this database.",
            "The first start creates it. If MemoryUI's user may not, run CREATE EXTENSION vector as an administrator.",
        )
    way = "Both URLs lead to one database." if settings.DIRECT_DATABASE else "No pooler shares out the sessions."
    return ok(f"pgvector {installed}, in UTF-8. {way}")


@reading()
def _migrations() -> Finding:
    try:
        startup.refuse_newer_schema()
    except StartupError as error:
        return failed(str(error), "Install the newer version, or restore a backup of this one into an empty database.")
    executor = MigrationExecutor(connection)
    pending = executor.migration_plan(executor.loader.graph.leaf_nodes())
    if not pending:
        return ok("The schema is up to date.")
    if not _has_table("teams_user"):
        return skipped("The database is empty. The first start fills it.")
    return warning(f"Migrations to run: {len(pending)}.", "Run `memoryui backup FILE`, and then restart the server.")


@reading()
def _connections() -> Finding:
    used, limit = _fetch_one(_CONNECTIONS)
    needed = settings.CELERY_WORKER_CONCURRENCY + 1  # The beat has one.
    if not settings.DIRECT_DATABASE:  # Otherwise the pooler decides how many the web server takes.
        needed += settings.WEB_WORKERS * settings.WEB_THREADS
    message = f"{used} of {limit} are in use. Under load, one `serve` takes up to {needed}."
    remedy = "Raise max_connections and any limit on the user, lower MEMORYUI_WEB_THREADS, or use a pooler."
    if needed > limit:
        return failed(message, remedy)
    return warning(message, remedy) if used > _NEARLY_ALL * limit else ok(message)


@reading()
def _secret_key() -> Finding:
    secret_key.check()
    if not secret_key.load():
        return skipped("There is none yet. The first start makes it.")
    where = "MEMORYUI_SECRET_KEY" if secret_key.is_from_environment() else settings.DATA_FOLDER.secret_key
    return ok(f"The database accepts the key in {where}.")


@reading()
def _worker() -> Finding:
    if not _has_table(str(settings.CACHES["default"]["LOCATION"])):
        return skipped("The server has never been started.")
    heartbeat = cache.get(HEARTBEAT)
    if system.worker_is_alive(heartbeat):
        return ok("It answers the beat.")
    message = "No worker has answered the beat yet."
    if heartbeat:
        message = f"No worker has answered the beat for {(timezone.now() - heartbeat).total_seconds():,.0f} seconds."
    return failed(
        message,
        "Start `memoryui serve`, or a worker and a beat on one broker. If they are running, read their log.",
    )


SET_UP = Check(
    "Pooler, pgvector",
    _pgvector_and_pooler,
    "Check DATABASE_URL, and that any pooler is running and has a connection free.",
)
MIGRATIONS = Check("Migrations", _migrations, _LOCKED, _SLOW_SECONDS)
CONNECTIONS = Check("Connections", _connections, _LOCKED)
SECRET_KEY = Check(
    "Secret key", _secret_key, 'Bring the key back, or reset it. See "The secret key" in docs/running.md.'
)
WORKER = Check("Worker", _worker, _LOCKED)
