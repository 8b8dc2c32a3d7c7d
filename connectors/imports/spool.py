"""Groups rows by conversation on disk, since they arrive mixed and may not fit in memory."""

import sqlite3
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from memoryui.lib import exact_json


class Spool:
    """Keyed rows in a temporary SQLite database, which no other process can open and which goes when it is closed."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("")
        self._database.execute("CREATE TABLE rows (key TEXT, value TEXT)")

    def close(self) -> None:
        self._database.close()

    def add(self, key: Any, value: Any) -> None:
        self._database.execute("INSERT INTO rows VALUES (?, ?)", (exact_json.dumps(key), exact_json.dumps(value)))

    def groups(self, *, by_key: bool = False) -> Iterator[tuple[Any, list[Any]]]:
        """Yield each key with its rows, in the order in which keys first came, or sorted. Rows keep their order."""
        order = "key" if by_key else "min(rowid) OVER (PARTITION BY key)"
        rows = self._database.execute(f"SELECT key, value FROM rows ORDER BY {order}, rowid")
        for key, group in groupby(rows, lambda row: row[0]):
            yield exact_json.loads(key), [exact_json.loads(value) for _, value in group]
