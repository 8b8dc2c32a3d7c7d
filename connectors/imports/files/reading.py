"""Tells what a file is by its content, and reads it into conversations."""

import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import IO

from connectors.imports.conversation import ParsedItem, Unreadable
from connectors.imports.files import records, text, zips
from connectors.imports.files.formats import FORMATS, request_logs
from connectors.imports.files.logs.collector import Collector
from connectors.imports.files.options import Options
from connectors.imports.files.tables import cells, layouts
from connectors.imports.report import Report
from connectors.imports.stores import sqlite
from memoryui.lib.errors import Invalid

_NESTING = 2
_PEEK = 5
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_TEXT_NAMES = (".json", ".jsonl", ".csv", ".tsv", ".xlsx")


class Reader:
    """Parses one file, also inside a zip or gzip. `table` is the last table that it has met, for a preview to show."""

    def __init__(self, options: Options, report: Report) -> None:
        self.options = options
        self.report = report
        self.budget = zips.UnpackBudget()
        self.table: layouts.Table | None = None

    def read(self, file: IO[bytes], depth: int = 0) -> Iterator[ParsedItem]:
        """Yield the file's conversations and unreadable records. `depth` counts the packed files around it."""
        file.seek(0)
        start = file.read(16)
        file.seek(0)
        try:
            if start.startswith(zips.ZIP) and depth <= _NESTING:
                yield from self._zip(file, depth)
            elif start.startswith(zips.GZIP) and depth <= _NESTING:
                yield from self.read(zips.open_gzip(file, self.budget), depth + 1)
            elif start == sqlite.MAGIC and depth == 0:
                yield from sqlite.read_upload(file, self.options)
            elif start.startswith(_OLD_OFFICE):
                raise Invalid("This is an old or password-protected Office file. Save it as xlsx or CSV.")
            else:
                yield from self._text(file)
        except zips.DAMAGED:
            yield ParsedItem("The rest of the file", None, Unreadable("It is damaged or was cut short."))

    def _zip(self, file: IO[bytes], depth: int) -> Iterator[ParsedItem]:
        zip_file = zips.open_zip(file, self.budget)
        if "xl/workbook.xml" in zip_file.namelist():
            yield from self._table(cells.workbook_sheets(file, self.options.table))
            return
        passed_over: list[str] = []
        members = zips.candidates(zip_file)
        for member in members:
            why = yield from self._member(zip_file, member, depth)
            if why:
                passed_over.append(f"{member.filename}: {why}")
        if len(passed_over) == len(members):
            raise Invalid(f"The zip holds no file of conversations. {''.join(passed_over[:1])}".strip())
        if passed_over:
            self.report.note(f"{len(passed_over):,} of the zip's files were passed over, such as {passed_over[0]}")

    def _member(
        self, zip_file: zipfile.ZipFile, member: zipfile.ZipInfo, depth: int
    ) -> Generator[ParsedItem, None, str | None]:
        """Yield the items of one file in a zip. If its first records hold no conversation, return why it is skipped."""
        with zip_file.open(member) as inner:
            found = (
                replace(each, place=f"{member.filename}, {each.place.lower()}") for each in self.read(inner, depth + 1)
            )
            try:
                first = list(islice(found, _PEEK))
            except Invalid as error:
                if error.loc and error.loc != ("columns",) and member.filename.lower().endswith(_TEXT_NAMES):
                    raise  # An option settles it.
                return error.message
            if not any(each.source for each in first):
                return next((each.item.reason for each in first if isinstance(each.item, Unreadable)), "It is empty.")
            yield from first
            yield from found
            return None

    def _text(self, file: IO[bytes]) -> Iterator[ParsedItem]:
        if cells.is_binary(file):
            raise Invalid("This is not a text file, a zip, a workbook or an SQLite file.")
        encoding = text.detect_encoding(file, self.options.encoding, self.report)
        try:
            if records.is_json(file, encoding):
                with closing(Collector()) as logs:
                    yield from self._json(file, encoding, logs)
                    yield from logs.conversations()
            else:
                yield from self._table(cells.text_sheets(file, encoding))
        except UnicodeError:
            raise Invalid(f"The file is not valid {encoding}.", loc=("encoding",)) from None

    def _table(self, sheets: Iterator[cells.Sheet]) -> Iterator[ParsedItem]:
        self.table = layouts.best_table(sheets, self.options)
        yield from self.table.conversations(self.report)

    def _json(self, file: IO[bytes], encoding: str, logs: Collector) -> Iterator[ParsedItem]:
        """Yield the items of records that are whole conversations, and hand the lines of a log to `logs`."""

        def read() -> Iterator[records.Record]:
            return islice(records.read_records(file, encoding), self.options.sample)

        is_log = any(request_logs.is_logged(record.value) for record in list(islice(read(), _PEEK)))
        continued = request_logs.continued(record.value for record in read()) if is_log else set()
        for record in read():
            if not record.problem and logs.take(record.value):
                continue
            source = None if record.problem else next((each for each in FORMATS if each.matches(record.value)), None)
            if source is None:
                yield ParsedItem(record.place, None, Unreadable(record.problem or "No messages were found in it."))
            elif continued and request_logs.history_of(record.value) in continued:
                self.report.note("Logged requests that a later one repeats and extends were read as one conversation.")
            else:
                try:
                    yield from (ParsedItem(record.place, source, item) for item in source.read(record.value))
                except RecursionError:
                    yield ParsedItem(record.place, source, Unreadable("Its JSON is nested too deeply."))
