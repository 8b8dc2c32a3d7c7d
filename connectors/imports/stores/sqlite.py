"""Opens an uploaded SQLite file, and reads the messages of Dynamiq, LangChain or the Agents SDK from it.

The file is untrusted, so only plain tables are read, and nothing in its schema runs.
"""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import IO

from django.conf import settings

from connectors.imports.conversation import ParsedItem
from connectors.imports.files.options import Options
from connectors.imports.stores import histories
from connectors.imports.stores.messages import StoredMessage, conversations
from memoryui.lib.errors import Invalid

MAGIC = b"SQLite format 3\0"
IF_IN_USE = "If its agent is running, copy it with sqlite3's .backup, which includes the latest writes."
_COLUMNS = ("id", "role", "content", "timestamp", "metadata")
_PEEK = 20


def is_database(file: IO[bytes]) -> bool:
    file.seek(0)
    start = file.read(len(MAGIC))
    file.seek(0)
    return start == MAGIC


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def open_database(file: IO[bytes]) -> Iterator[sqlite3.Connection]:
    """Copy the file to disk and open it read-only. SQLite's errors are raised as Invalid."""
    with tempfile.NamedTemporaryFile(dir=settings.FILE_UPLOAD_TEMP_DIR) as copy:
        file.seek(0)
        shutil.copyfileobj(file, copy)
        copy.flush()
        try:
            with closing(sqlite3.connect(f"{Path(copy.name).as_uri()}?mode=ro&immutable=1", uri=True)) as database:
                database.text_factory = lambda data: data.decode(errors="replace")
                database.execute("PRAGMA trusted_schema = OFF")
                database.execute("PRAGMA cell_size_check = ON")
                yield database
        except sqlite3.Error as error:
            raise Invalid(f"The SQLite file cannot be read: {error}.") from None


def tables_with(database: sqlite3.Connection, columns: tuple[str, ...]) -> list[str]:
    """Return the names of the plain tables that have all these columns.

    `table_info` leaves generated columns out, so none of those is ever computed.
    """
    names = database.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0").fetchall()
    return [
        name
        for (name,) in names
        if set(columns) <= {row[1] for row in database.execute(f"PRAGMA table_info({quoted(name)})")}
    ]


def history_tables(database: sqlite3.Connection) -> dict[str, histories.Layout]:
    """Return the tables of LangChain and the Agents SDK with their layouts, going by their columns and first rows."""
    found = {}
    for layout in histories.LAYOUTS:
        for table in tables_with(database, layout.columns):
            cells = database.execute(f"SELECT {layout.columns[2]} FROM {quoted(table)} LIMIT {_PEEK}")
            if any(layout.body_in(cell) for (cell,) in cells):
                found[table] = layout
    return found


def _read_history(
    database: sqlite3.Connection, table: str, layout: histories.Layout, options: Options
) -> Iterator[ParsedItem]:
    rows = database.execute(f"SELECT {', '.join(layout.columns)} FROM {quoted(table)} ORDER BY session_id, id")
    return histories.conversations(layout, islice(rows, options.sample))


def read_upload(file: IO[bytes], options: Options) -> Iterator[ParsedItem]:
    """Yield the conversations in the file's table of messages."""
    with open_database(file) as database:
        tables = tables_with(database, _COLUMNS)
        layouts = history_tables(database)
        only = next(iter(layouts)) if len(layouts) == 1 and not tables else None
        if (chosen := options.table or only) and chosen in layouts:
            yield from _read_history(database, chosen, layouts[chosen], options)
            return
        if not (tables or layouts):
            raise Invalid(
                f"The file has no table with the columns {', '.join(_COLUMNS)}, and no messages of LangGraph, "
                f"LangChain or the Agents SDK. {IF_IN_USE}"
            )
        table = options.table or (tables[0] if len(tables) == 1 else "conversations")
        if table not in tables:
            raise Invalid(f"Name one of its tables with --table: {', '.join([*tables, *layouts])}.", loc=("table",))
        rows = database.execute(f"SELECT {', '.join(_COLUMNS)} FROM {quoted(table)}")
        yield from conversations(StoredMessage(*row) for row in islice(rows, options.sample))
