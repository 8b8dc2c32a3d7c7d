"""Backs up and restores a whole installation as one zip: each table as COPY text, and a list of its migrations.

It goes through our own connection, because the embedded pg_dump has no TLS. This is a stored format.
"""

import json
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psycopg
from django.apps import apps
from django.apps.registry import Apps
from django.conf import settings
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from psycopg import sql
from tqdm import tqdm

from memoryui import __version__
from memoryui.lib.database.isolation import read_snapshot
from memoryui.lib.errors import Conflict, Invalid
from memoryui.lib.files import stream_zip
from memoryui.lib.garbage import rarely_collected
from memoryui.runtime import migrating, secret_key

VERSION = 1
_MANIFEST = "memoryui-backup.json"
_KEY = "secret_key"
_OWN_TABLES = ("django_migrations", "memoryui_cache")  # Ours too, but no model's, and not worth keeping.


def _tables(registry: Apps) -> dict[str, list[str]]:
    """Return the column names of every model's table, by table name."""
    models = (model._meta for model in registry.get_models(include_auto_created=True) if not model._meta.proxy)
    return {
        meta.db_table: [str(field.column) for field in meta.local_concrete_fields] for meta in models if meta.managed
    }


def _copy_statement(table: str, columns: list[str], direction: str) -> str:
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) {}").format(sql.Identifier(table), names, sql.SQL(direction)).as_string()


def _rows(table: str, columns: list[str]) -> Iterator[bytes]:
    with connection.cursor() as cursor, cursor.copy(_copy_statement(table, columns, "TO STDOUT")) as copy:
        yield from map(bytes, copy)


def backup(*, with_key: bool) -> Iterator[bytes]:
    """Yield the backup's zip in chunks, read from one snapshot of the database.

    The database is taken as it is, also if an older MemoryUI wrote it. That version can then restore the backup.
    """
    with read_snapshot():
        connection.cursor().execute("SET LOCAL DateStyle = ISO; SET LOCAL extra_float_digits = 3")
        loader = MigrationLoader(connection)
        applied = [node for node in loader.applied_migrations if node in loader.graph.nodes]
        tables = _tables(loader.project_state(applied).apps)
        manifest = {
            "version": VERSION,
            "memoryui": __version__,
            "migrations": sorted(loader.applied_migrations),
            "tables": tables,
            "key_mark": secret_key.fingerprint(),
        }
        members: list[tuple[str, Any]] = [(_MANIFEST, [json.dumps(manifest, indent=1).encode()])]
        if with_key:
            members.append((_KEY, [settings.SECRET_KEY.encode()]))
        for table, columns in tables.items():
            members.append((f"{table}.copy", _rows(table, columns)))
        yield from stream_zip(members)


@dataclass(frozen=True)
class Restored:
    """The secret key that a backup held, if any, and the fingerprint of the key that it was written with."""

    key: str | None
    key_mark: str


@rarely_collected()
def restore(path: Path) -> Restored:
    """Load a backup, all or nothing, into a database that nobody has used. The schema is left as it was then."""
    try:
        with zipfile.ZipFile(path) as archive, transaction.atomic():
            if _MANIFEST not in archive.namelist():
                raise Invalid(f"{path} is not a MemoryUI backup. A space's archive is read by `memoryui import`.")
            manifest = json.loads(archive.read(_MANIFEST))
            _rebuild_schema(manifest)
            _load(archive, manifest["tables"])
            return Restored(archive.read(_KEY).decode() if _KEY in archive.namelist() else None, manifest["key_mark"])
    except OSError as error:
        raise Invalid(f"{path} cannot be read ({error.strerror}).") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, psycopg.DataError):
        raise Invalid(f"{path} is damaged, or is not a MemoryUI backup. Nothing was restored.") from None


def _rebuild_schema(manifest: dict[str, Any]) -> None:
    """Drop the empty tables, and apply exactly the migrations that the backup lists."""
    wanted = [tuple(each) for each in manifest["migrations"]]
    if manifest["version"] > VERSION or not set(wanted) <= MigrationExecutor(connection).loader.graph.nodes.keys():
        raise Invalid("The backup was written by a newer MemoryUI: upgrade this installation.")
    existing = set(connection.introspection.table_names()) & {*_tables(apps), *_OWN_TABLES}
    with connection.cursor() as cursor:
        if "teams_user" in existing:
            cursor.execute("SELECT 1 FROM teams_user LIMIT 1")
            if cursor.fetchone():
                raise Conflict("This installation is in use. Restore into an empty data folder or an empty database.")
        for table in existing:  # An earlier start has left the newest schema, with nothing in it.
            cursor.execute(sql.SQL("DROP TABLE {} CASCADE").format(sql.Identifier(table)).as_string())
    executor = migrating.Executor(connection)
    full_plan = executor.migration_plan(executor.loader.graph.leaf_nodes(), clean_start=True)
    plan = [
        (migration, backwards) for migration, backwards in full_plan if (migration.app_label, migration.name) in wanted
    ]
    executor.migrate(wanted, plan)


def _load(archive: zipfile.ZipFile, tables: dict[str, list[str]]) -> None:
    """Copy the rows into each table, and move its sequences past them."""
    size = sum(member.file_size for member in archive.infolist())
    with connection.cursor() as cursor, tqdm(total=size, unit="B", unit_scale=True, leave=False, disable=None) as bar:
        cursor.execute("SET CONSTRAINTS ALL DEFERRED")  # A migration that adds a foreign key leaves it immediate.
        for table, columns in tables.items():
            with (
                archive.open(f"{table}.copy") as member,
                cursor.copy(_copy_statement(table, columns, "FROM STDIN")) as copy,
            ):
                while data := member.read(1 << 20):
                    copy.write(data)
                    bar.update(len(data))
            for sequence in connection.introspection.get_sequences(cursor, table):
                highest = sql.SQL("SELECT setval(%s, coalesce(max({}), 0) + 1, false) FROM {}")
                query = highest.format(sql.Identifier(sequence["column"]), sql.Identifier(table)).as_string()
                cursor.execute(query, [sql.Identifier(sequence["name"]).as_string()])
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        cursor.execute(sql.SQL("ANALYZE {}").format(sql.SQL(", ").join(map(sql.Identifier, tables))).as_string())
