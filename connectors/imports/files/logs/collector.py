"""Collects a log's records on disk, and reads them into conversations once the file has ended."""

from collections.abc import Iterator
from typing import Any

from connectors.imports.conversation import ParsedItem, Unreadable
from connectors.imports.files.formats import FORMATS
from connectors.imports.files.logs import claude_code, codex, gemini_cli
from connectors.imports.files.logs.entries import Entry, Log
from connectors.imports.files.traces import langfuse, otlp, responses
from connectors.imports.spool import Spool
from memoryui.lib.coerce import Json

LOGS = [claude_code.LOG, codex.LOG, gemini_cli.LOG, otlp.LOG, langfuse.LOG, responses.LOG]
_MAX_WAITING = 20


class _Collection:
    """The entries of one format, grouped by their keys."""

    def __init__(self) -> None:
        self.spool = Spool()
        self.last_keyed: Entry | None = None
        self._waiting: list[Json] = []  # Those that came before any key.

    def add(self, entry: Entry) -> None:
        if entry.key is not None:
            self.last_keyed = entry
        self._waiting.append(entry.value)
        if self.last_keyed or len(self._waiting) > _MAX_WAITING:
            self.flush()

    def flush(self) -> None:
        """Write the waiting entries under the last key, or under "" if there has been none."""
        for value in self._waiting:
            self.spool.add(self.last_keyed.key if self.last_keyed else "", value)
        self._waiting.clear()


class Collector:
    """Takes the records of one file that belong to a log. One conversation is in memory at a time."""

    def __init__(self) -> None:
        self._collections: dict[Log, _Collection] = {}

    def close(self) -> None:
        for collection in self._collections.values():
            collection.spool.close()

    def take(self, record: Any) -> bool:
        """Keep the record if it belongs to a log, and return whether it does. A list must do so as a whole."""
        items = record if isinstance(record, list) else [record]
        if not items or (items is record and not all(map(self._recognise, items))):
            return False
        is_taken = False
        for log, entries in filter(None, map(self._recognise, items)):
            is_taken = True
            if log not in self._collections:
                self._collections[log] = _Collection()
            for entry in entries:
                self._collections[log].add(entry)
        return is_taken

    def conversations(self) -> Iterator[ParsedItem]:
        """Yield the conversations of all the records that were taken."""
        for log, collection in self._collections.items():
            collection.flush()
            number = 0
            for number, item in enumerate(log.read(collection.spool.groups()), 1):
                yield ParsedItem(f"Session {number}", log.source, item)
            if not number:
                yield ParsedItem(log.source.label, log.source, Unreadable("It holds no messages."))

    def _recognise(self, record: Any) -> tuple[Log, list[Entry]] | None:
        """Return a record's log and entries, or None if it has no log or is a whole conversation in another format."""
        if not isinstance(record, dict):
            return None
        for log in LOGS:
            collection = self._collections.get(log)
            entries = log.entries(record, collection.last_keyed if collection else None)
            if entries is not None:
                return None if any(each.matches(record) for each in FORMATS) else (log, entries)
        return None
