"""Connects read-only to an outside PostgreSQL, by host and port only, and reads a Dynamiq agent's messages."""

import os
import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
from django.conf import settings
from psycopg import sql

from connectors.imports.stores.messages import StoredMessage
from memoryui.lib import outbound
from memoryui.lib.errors import Invalid

TLS_MODES = {
    "verify-full": "Required, with a checked certificate",
    "require": "Required, with any certificate",
    "prefer": "If the server offers it",
    "disable": "None",
}
_HOST = re.compile(r"[A-Za-z0-9_.-]{1,253}|[0-9A-Fa-f:.]{2,45}")
_OURS = "That is a MemoryUI database, which cannot be connected as a store."


def check(config: dict[str, Any]) -> None:
    """Validate the settings as far as is possible without the network."""
    if not _HOST.fullmatch(config["host"]):
        raise Invalid("Give a host name or an IP address: no URL, socket or path.", loc=("host",))
    if "=" in config["database"] or "://" in config["database"]:
        raise Invalid("Give the database's name alone, not a connection string.", loc=("database",))
    outbound.check_host(config["host"], allow_private=settings.ALLOW_PRIVATE_URLS)
    own: dict[str, Any] = settings.DATABASES["default"]
    if (config["host"], config["port"], config["database"]) == (own["HOST"], int(own["PORT"] or 5432), own["NAME"]):
        raise Invalid(_OURS, loc=("database",))


@contextmanager
def connected(config: dict[str, Any], password: str) -> Iterator[psycopg.Connection]:
    """Connect, and yield a read-only transaction. Database errors are raised as Invalid.

    Every credential option is set, or libpq would fall back on the server's own password file, certificate and tickets.
    """
    check(config)
    addresses = outbound.resolve(config["host"], allow_private=settings.ALLOW_PRIVATE_URLS)
    trusted = ssl.get_default_verify_paths().cafile or "system"
    try:
        with psycopg.connect(
            host=",".join(config["host"] for _ in addresses),
            hostaddr=",".join(addresses),
            port=config["port"],
            dbname=config["database"],
            user=config["user"],
            password=password,
            sslmode=config["tls"],
            sslrootcert=trusted if config["tls"] == "verify-full" else f"{os.devnull}/none",
            passfile=f"{os.devnull}/none",
            sslcertmode="disable",
            gssencmode="disable",
            require_auth="!gss,!sspi",
            options="",
            connect_timeout=10,
            client_encoding="UTF8",
            application_name="memoryui",
        ) as database:
            database.read_only = True
            database.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
            database.execute("SET LOCAL statement_timeout = '5min'")
            # By what it holds, so that another name, a pooler or a replica changes nothing.
            if database.execute(
                "SELECT 1 FROM pg_catalog.pg_class WHERE relname = 'conversations_tombstone'"
            ).fetchone():
                raise Invalid(_OURS, loc=("database",))
            yield database
    except psycopg.Error as error:
        raise Invalid(f"PostgreSQL says: {str(error).splitlines()[0].rpartition('failed: ')[2].strip()}") from None


def table_named(config: dict[str, Any], name: str) -> sql.Identifier:
    """Return the table's SQL identifier, in the configured schema if there is one."""
    return sql.Identifier(*filter(None, [config.get("schema"), name]))


def read(config: dict[str, Any], password: str, since: float | None) -> Iterator[StoredMessage]:
    """Yield the table's messages, from the epoch time `since` on if it is given."""
    columns = [sql.Identifier(config[f"{name}_column"]) for name in ("id", "role", "content", "timestamp", "metadata")]
    query = sql.SQL("SELECT {}::text, {}::text, {}::text, {}::text, {}::text FROM {}").format(
        *columns, table_named(config, config["table"])
    )
    if since is not None:
        query += sql.SQL(" WHERE {} >= {}").format(columns[3], since)
    with connected(config, password) as database, database.cursor("messages") as cursor:
        yield from (StoredMessage(*row) for row in cursor.execute(query))
