"""PostgreSQL advisory locks, by name."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.db import Error, connection


def _number(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode(errors="surrogatepass")).digest()[:8], signed=True)


def _call_lock_function(function: str, name: str) -> bool:
    connection.latest_lock_name = name  # type: ignore[attr-defined]
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {function}(%s)", [_number(name)])
        return cursor.fetchone()[0] is not False


def lock_for_transaction(name: str, *, shared: bool = False) -> None:
    """Waits for the lock of this name, and holds it until the transaction ends."""
    _call_lock_function("pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock", name)


def try_locks_for_transaction(names: list[str]) -> bool:
    """Takes those of the locks that are free, until the transaction ends. Returns whether all were."""
    with connection.cursor() as cursor:
        sql = "SELECT bool_and(pg_try_advisory_xact_lock(number)) FROM unnest(%s::bigint[]) AS number"
        cursor.execute(sql, [[_number(name) for name in names]])
        return cursor.fetchone()[0] is not False


@contextmanager
def advisory_lock(name: str, *, wait: bool) -> Iterator[bool]:
    """Holds a lock across transactions, and yields whether it was acquired. A process that dies releases it at once.

    It is for commands and the worker. A web server may be behind a pooler, where it is refused.
    """
    connection.require_own_session()  # type: ignore[attr-defined]
    acquired = _call_lock_function("pg_advisory_lock" if wait else "pg_try_advisory_lock", name)
    try:
        yield acquired
    finally:
        if acquired:
            with suppress(Error):  # A lost connection has released it already.
                _call_lock_function("pg_advisory_unlock", name)
