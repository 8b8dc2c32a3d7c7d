"""Reads the tables that LangGraph's own PostgreSQL and SQLite classes write, as plain rows."""

import json
import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any

import psycopg
from psycopg import sql

from connectors.imports.stores import postgresql, sqlite
from connectors.protocols.langgraph import blobs
from connectors.protocols.langgraph.blobs import SerializedValue
from memoryui.lib import exact_json
from memoryui.lib.coerce import Json, dict_or_empty
from memoryui.lib.errors import Invalid

_CHECKPOINTS = ("thread_id", "checkpoint_ns", "checkpoint_id", "parent_checkpoint_id", "type", "checkpoint", "metadata")
_WRITES = ("thread_id", "checkpoint_ns", "checkpoint_id", "task_id", "idx", "channel", "type", "value")
_STORE = ("prefix", "key", "value", "created_at")
_AT = "thread_id = %s AND checkpoint_ns = %s AND checkpoint_id = %s"
CheckpointAddress = tuple[str, str, str]  # A checkpoint's thread, namespace and id.


def _serialized(kind: Any, data: Any) -> SerializedValue:
    if isinstance(data, str):
        data = data.encode()
    return SerializedValue(str(kind), data if isinstance(data, bytes) else b"")


def parse_object(text: Any) -> Json:
    """Parse JSON text as an object. A value of another type gives an empty one."""
    return dict_or_empty(exact_json.loads(text)) if isinstance(text, str | bytes) else {}


class Source(ABC):
    """A LangGraph database to read. `columns` has the column names of each table found: an older one lacks some."""

    writes_table = ""
    value_column = ""
    columns: dict[str, set[str]]

    @abstractmethod
    def select(self, columns: str, table: str, rest: str = "", values: Iterable[Any] = ()) -> Iterator[Any]: ...

    @abstractmethod
    def checkpoint(self, place: CheckpointAddress) -> tuple[Json, Json, dict[str, SerializedValue]]:
        """Return a checkpoint's document, its metadata, and the channel values that its own row holds."""

    def value(self, place: CheckpointAddress, channel: str, version: Any) -> SerializedValue | None:
        """Return a channel's value if it is stored apart from its checkpoint."""
        return None

    def _optional(self, table: str, column: str, default: str) -> str:
        return f"CAST({column} AS text)" if column in self.columns[table] else default

    def threads(self) -> list[str]:
        rows = self.select("DISTINCT thread_id", "checkpoints", "ORDER BY 1") if "checkpoints" in self.columns else ()
        return [str(name) for (name,) in rows]

    def links(self, thread: str) -> list[tuple[str, str, str | None]]:
        """Return the namespace, id and parent id of each of a thread's checkpoints, oldest first."""
        rows = self.select(
            "checkpoint_ns, checkpoint_id, parent_checkpoint_id", "checkpoints", "WHERE thread_id = %s", [thread]
        )
        return sorted(((str(ns), str(key), parent and str(parent)) for ns, key, parent in rows), key=lambda row: row[1])

    def writes(self, place: CheckpointAddress) -> Iterator[tuple[str, str, int, str, SerializedValue]]:
        """Yield the task id, task path, index, channel and value of each of a checkpoint's writes."""
        if self.writes_table in self.columns:
            path = self._optional(self.writes_table, "task_path", "''")
            columns = f"task_id, {path}, idx, channel, type, {self.value_column}"
            for task, task_path, index, channel, *value in list(
                self.select(columns, self.writes_table, f"WHERE {_AT}", place)
            ):
                yield str(task), task_path or "", int(index), str(channel), _serialized(*value)

    def items(self) -> Iterator[tuple[str, str, str, str | None, str | None]]:
        """Yield each store item's prefix, key, value as JSON text, creation time and expiry time."""
        if "store" in self.columns:
            texts = ", ".join(f"CAST({name} AS text)" for name in _STORE)
            yield from self.select(f"{texts}, {self._optional('store', 'expires_at', 'NULL')}", "store")


class Postgresql(Source):
    writes_table = "checkpoint_writes"
    value_column = "blob"

    def __init__(self, database: psycopg.Connection, config: Json) -> None:
        self.database = database
        self.config = config
        self.columns = {}
        database.execute("SET LOCAL DateStyle = ISO")
        for table in ("checkpoints", "checkpoint_writes", "store"):
            name = postgresql.table_named(config, table).as_string(database)
            found = database.execute(
                "SELECT attname FROM pg_catalog.pg_attribute WHERE attrelid = to_regclass(%s)", [name]
            )
            if columns := {column for (column,) in found}:
                self.columns[table] = columns
        if not self.columns:
            raise Invalid("LangGraph's tables, checkpoints and store, are not in this schema.", loc=("schema",))

    def select(self, columns: str, table: str, rest: str = "", values: Iterable[Any] = ()) -> Iterator[Any]:
        query = sql.SQL(f"SELECT {columns} FROM {{}} {rest}").format(postgresql.table_named(self.config, table))
        with self.database.cursor("all" if table == "store" else "") as cursor:
            yield from cursor.execute(query, list(values))

    def checkpoint(self, place: CheckpointAddress) -> tuple[Json, Json, dict[str, SerializedValue]]:
        [row] = self.select("checkpoint::text, metadata::text", "checkpoints", f"WHERE {_AT}", place)
        inline = dict_or_empty(dict_or_empty(json.loads(row[0])).get("channel_values"))
        return (
            parse_object(row[0]),
            parse_object(row[1]),
            {channel: blobs.pack(each) for channel, each in inline.items()},
        )

    def value(self, place: CheckpointAddress, channel: str, version: Any) -> SerializedValue | None:
        where = "WHERE thread_id = %s AND checkpoint_ns = %s AND channel = %s AND version = %s AND type <> 'empty'"
        rows = list(self.select("type, blob", "checkpoint_blobs", where, [*place[:2], channel, str(version)]))
        return _serialized(*rows[0]) if rows else None


class Sqlite(Source):
    writes_table = "writes"
    value_column = "value"

    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database
        self.columns = {}
        for table, needed in (("checkpoints", _CHECKPOINTS), ("writes", _WRITES), ("store", _STORE)):
            if table in sqlite.tables_with(database, needed):
                self.columns[table] = {row[1] for row in database.execute(f"PRAGMA table_info({table})")}

    def select(self, columns: str, table: str, rest: str = "", values: Iterable[Any] = ()) -> Iterator[Any]:
        return self.database.execute(f"SELECT {columns} FROM {table} {rest.replace('%s', '?')}", list(values))

    def checkpoint(self, place: CheckpointAddress) -> tuple[Json, Json, dict[str, SerializedValue]]:
        *stored, metadata = next(self.select("type, checkpoint, metadata", "checkpoints", f"WHERE {_AT}", place))
        whole = _serialized(*stored)
        tree = dict_or_empty(blobs.tree_of(whole))
        values = dict_or_empty(tree.pop("channel_values", None))
        serialized_values = {
            channel: SerializedValue(blobs.JSON, json.dumps(each).encode())
            if whole.type == blobs.JSON
            else blobs.pack(each)
            for channel, each in values.items()
        }
        return blobs.to_plain(tree), parse_object(metadata), serialized_values
