"""Reads the rows of SQLite, Parquet and delimited files as JSON records."""

import base64
import math
import sqlite3
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, time
from functools import partial
from typing import IO, Any

from django.conf import settings

from connectors.imports.conversation import Conversation
from connectors.imports.files import zips
from connectors.imports.files.general import fields, surroundings
from connectors.imports.files.general.reader import Records
from connectors.imports.files.records import Record
from connectors.imports.files.tables.layouts import Table
from connectors.imports.stores import sqlite
from memoryui.lib.coerce import parse_time
from memoryui.lib.errors import Invalid

PARQUET = b"PAR1"
_BATCH = 64
_ABOUT_CONVERSATIONS = ("conv", "session", "thread", "chat", "topic", "dialog")


def _as_json(value: Any) -> Any:
    """Return a cell as a JSON value. Bytes become their text, or else base64."""
    if isinstance(value, dict):
        # A Parquet struct has every field of its column, with null where the row had none.
        return {str(key): _as_json(item) for key, item in value.items() if item is not None or key == "content"}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return base64.b64encode(value).decode()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)


def _columns(database: sqlite3.Connection, table: str) -> list[str]:
    return [row[1] for row in database.execute(f"PRAGMA table_info({sqlite.quoted(table)})")]


def has_conversation_column(database: sqlite3.Connection) -> bool:
    """Return whether a table with the columns `role` and `content` has one such as `session_id` too."""
    columns = [
        name for table in sqlite.tables_with(database, ("role", "content")) for name in _columns(database, table)
    ]
    return bool(fields.keys_for(dict.fromkeys(columns, True), fields.CONVERSATION))


def _select(database: sqlite3.Connection, table: str) -> Iterator[Record]:
    columns = _columns(database, table)
    query = f"SELECT {', '.join(map(sqlite.quoted, columns))} FROM {sqlite.quoted(table)} NOT INDEXED"
    for number, row in enumerate(database.execute(query), 1):
        yield Record(f"Row {number}", _as_json(dict(zip(columns, row, strict=True))))


def sqlite_tables(database: sqlite3.Connection) -> dict[str, Records]:
    """Return the rows of each plain table, by its name."""
    database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, settings.MAX_REQUEST_BYTES)
    names = [name for name in sqlite.tables_with(database, ()) if not name.startswith("sqlite_")]
    return {name: partial(_select, database, name) for name in names}


def with_titles(
    tables: dict[str, Records], table: str, index: sqlite3.Connection
) -> Callable[[Conversation], Conversation]:
    """Return a function that gives a conversation the title and time from its row in a table of conversations.

    `table` is the one that holds the messages, and `index` an empty database to keep the titles in.
    """
    index.execute("CREATE TABLE about (id TEXT PRIMARY KEY, title BLOB, time TEXT)")
    names = [name for name in tables if name != table and any(word in name.lower() for word in _ABOUT_CONVERSATIONS)]
    for name in sorted(names, key=len)[:1]:
        for record in tables[name]():
            about = surroundings.describe((record.value,), None)
            for key in filter(None, (about.get("id"), fields.id_under(record.value, fields.ID))):
                row = (key, about.get("title"), about.get("time"))
                index.execute("INSERT OR IGNORE INTO about VALUES (?, ?, ?)", row)

    def complete(conversation: Conversation) -> Conversation:
        key = (conversation.outside_id or "").encode(errors="replace").decode()
        title, started = index.execute("SELECT title, time FROM about WHERE id = ?", (key,)).fetchone() or (None, None)
        started_at = conversation.started_at or parse_time(started)
        return replace(conversation, title=conversation.title or title, started_at=started_at)

    return complete


def parquet_rows(file: IO[bytes], budget: zips.UnpackBudget) -> Records:
    """Return the rows of a Parquet file. Raises Invalid without the `parquet` extra, or if the file is damaged."""
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise Invalid(
            "This is a Parquet file, which needs an extra on the server: "
            'install MemoryUI with [parquet], as in pip install "/path/to/checkout[parquet]".'
        ) from None
    errors = (pyarrow.ArrowException, OSError, ValueError, OverflowError)
    try:
        opened = parquet.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
    except errors:
        raise Invalid("The Parquet file is damaged or was cut short.") from None
    budget.spend(sum(opened.metadata.row_group(each).total_byte_size for each in range(opened.num_row_groups)))

    def rows() -> Iterator[Record]:
        number = 0
        unpacked = zips.UnpackBudget()  # A repeated value is stored once, so the declared size says too little.
        try:
            for batch in opened.iter_batches(_BATCH, use_threads=False):
                unpacked.spend(batch.nbytes)
                for row in batch.to_pylist():
                    number += 1
                    yield Record(f"Row {number}", _as_json(row))
        except errors:
            yield Record(f"Row {number + 1} and all after it", problem="The Parquet file is damaged here.")

    return rows


def table_rows(table: Table) -> Records:
    """Return the rows of a CSV file or a sheet, with its headings as keys."""

    def rows() -> Iterator[Record]:
        for row in table.sheet():
            if row.number > table.header.number and row.cells != table.header.cells:
                yield Record(f"Row {row.number}", dict(zip(table.header.cells, row.cells, strict=False)), row.problem)

    return rows
