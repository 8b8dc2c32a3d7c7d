"""Tells what a file is by its content, and reads it into conversations."""

import sqlite3
import zipfile
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import IO

from connectors.imports import pipeline
from connectors.imports.conversation import ParsedItem, Unreadable
from connectors.imports.files import records, text, zips
from connectors.imports.files.formats import FORMATS, is_message, request_logs
from connectors.imports.files.general import rows, second_opinion
from connectors.imports.files.general.reader import GeneralReader, Records
from connectors.imports.files.logs.collector import Collector
from connectors.imports.files.options import Options
from connectors.imports.files.tables import cells, layouts, regrouping
from connectors.imports.report import Report
from connectors.imports.stores import sqlite
from memoryui.lib.coerce import dict_or_empty
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean

_NESTING = 2
_PEEK = 5
_FIRST_RECORDS = 200
_KEYS_SHOWN = 8
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_TEXT_NAMES = (".json", ".jsonl", ".csv", ".tsv", ".xlsx")
_READ_AS_BEFORE = (
    "An earlier import read this file in another way, which was kept so that nothing is added twice. "
    "To read it better, undo that import and import the file again."
)


class Reader:
    """Parses one file, also inside a zip or gzip.

    `was_imported` says whether the space has a conversation already. `table` and `general` are the last table and the
    last search for lists, for a preview to show.
    """

    def __init__(
        self, options: Options, report: Report, was_imported: Callable[[ParsedItem], bool] = lambda _: False
    ) -> None:
        self.was_imported = was_imported
        self.general: GeneralReader | None = None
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
                yield from self._sqlite(file)
            elif start.startswith(rows.PARQUET):
                yield from self._parquet(file)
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
                if error.loc not in ((), ("columns",), ("message_list",)) and member.filename.lower().endswith(
                    _TEXT_NAMES
                ):
                    raise  # An option settles it.
                return error.message
            if not any(each.source for each in first):
                return next((each.item.reason for each in first if isinstance(each.item, Unreadable)), "It is empty.")
            yield from first
            yield from found
            return None

    def _text(self, file: IO[bytes]) -> Iterator[ParsedItem]:
        if cells.is_binary(file):
            raise Invalid("This is not a text file, a zip, a workbook, or an SQLite or Parquet file.")
        encoding = text.detect_encoding(file, self.options.encoding, self.report)
        try:
            if records.is_json(file, encoding):
                yield from self._json(file, encoding)
            else:
                yield from self._table(cells.text_sheets(file, encoding))
        except UnicodeError:
            raise Invalid(f"The file is not valid {encoding}.", loc=("encoding",)) from None

    def _table(self, sheets: Iterator[cells.Sheet]) -> Iterator[ParsedItem]:
        table = self.table = layouts.best_table(sheets, self.options)
        holds_json = any(cell.startswith(("{", "[")) for row in table.sample for cell in row)
        if self.options.message_list or (table.layout is None and holds_json):
            general = self._search({"": rows.table_rows(table)})
            if general.can_read:
                self.table = None
                yield from general.read()
                return
            if self.options.message_list or general.lists:
                raise general.refusal("The file seems to be a table.")
        better = regrouping.regrouped(table)
        if better and not self._was_read_before(table.conversations(Report())):
            table = self.table = better
            heading = table.header.cells[table.columns["conversation"]]
            self.report.note(
                f"The rows were grouped by {heading}. Name another column with --column conversation=HEADING."
            )
        yield from table.conversations(self.report)

    def _sqlite(self, file: IO[bytes]) -> Iterator[ParsedItem]:
        """Read a table that a named format knows, or else search all tables."""
        found = sqlite.read_upload(file, self.options)
        try:
            first = [] if self.options.message_list else list(islice(found, _PEEK))
        except Invalid as error:
            if error.loc and not self.options.table:
                raise  # It has several known tables.
            first = []
        if first and not any(map(second_opinion.has_no_session, first)):
            yield from chain(first, found)
            return
        with sqlite.open_database(file) as database:
            # A table with Dynamiq's columns and one for the conversation too is another program's.
            if first and (not rows.has_conversation_column(database) or self._was_read_before(iter(first))):
                yield from chain(first, found)
            else:
                yield from self._any_database(database)

    def _any_database(self, database: sqlite3.Connection) -> Iterator[ParsedItem]:
        tables = rows.sqlite_tables(database)
        names = ", ".join(tables)[:300]
        chosen = self.options.table
        if chosen and chosen not in tables:
            raise Invalid(f"Name one of its tables with --table: {names}.", loc=("table",))
        general = self._search({chosen: tables[chosen]} if chosen else tables)
        if not general.can_read:
            has = f"the tables {names}" if tables else "no tables"
            raise general.refusal(f"This is an SQLite file with {has}.", sqlite.IF_IN_USE)
        with closing(sqlite3.connect("")) as index:
            yield from general.read(rows.with_titles(tables, general.table, index))

    def _parquet(self, file: IO[bytes]) -> Iterator[ParsedItem]:
        read = rows.parquet_rows(file, self.budget)
        yield from self._records("Parquet", read, lambda: read() if _holds_conversations(read) else iter(()))

    def _json(self, file: IO[bytes], encoding: str) -> Iterator[ParsedItem]:
        read = partial(records.read_records, file, encoding)
        yield from self._records("JSON", partial(read, join=False), read)

    def _records(self, kind: str, single: Records, joined: Records) -> Iterator[ParsedItem]:
        """Read records by their named formats, or by the general reader where those find nothing or misread them.

        `single` gives the records one by one, and `joined` gives messages that follow one another as one record.
        """
        is_claimed = False
        if not self.options.message_list:
            loses_messages = second_opinion.loses_messages(islice(single(), _FIRST_RECORDS))
            with closing(self._by_named_formats(joined)) as found:
                first = list(islice(found, _PEEK))
                if any(map(pipeline.is_importable, first)) and not second_opinion.is_needed(first, loses_messages):
                    yield from chain(first, found)
                    return
                earliest = next(filter(pipeline.is_importable, chain(first, found)), None)
            is_misread = earliest is None or second_opinion.is_needed([earliest, *first], loses_messages)
            if not is_misread or (earliest and self._was_read_before(iter([earliest]))):
                yield from self._by_named_formats(joined)
                return
            is_claimed = earliest is not None or any(each.source for each in first)
        general = self._search({"": single})
        if general.can_read:
            yield from general.read()
        elif is_claimed:  # The named formats say best what is wrong with it.
            yield from self._by_named_formats(joined)
        elif damaged := next((record for record in islice(single(), _FIRST_RECORDS) if record.problem), None):
            yield ParsedItem(damaged.place, None, Unreadable(damaged.problem or ""))
        else:
            raise general.refusal(_seems_to_be(kind, single))

    def _search(self, tables: dict[str, Records]) -> GeneralReader:
        self.general = GeneralReader(tables, self.options, self.report)
        return self.general

    def _was_read_before(self, found: Iterator[ParsedItem]) -> bool:
        """Return whether the space has the first conversation of a poorer reading, and warn if so."""
        first = next(filter(pipeline.is_importable, found), None)
        if first is None or not self.was_imported(first):
            return False
        self.report.warn(_READ_AS_BEFORE)
        return True

    def _by_named_formats(self, read: Records) -> Generator[ParsedItem, None, None]:
        with closing(Collector()) as logs:
            for each in self._whole_conversations(lambda: islice(read(), self.options.sample), logs):
                yield second_opinion.with_title_and_times(each, self.options.date_order)
            yield from logs.conversations()

    def _whole_conversations(self, read: Records, logs: Collector) -> Iterator[ParsedItem]:
        """Yield the items of records that are whole conversations, and hand the lines of a log to `logs`."""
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


def _holds_conversations(read: Records) -> bool:
    """Return whether the rows are more than single messages, which only the general reader groups."""
    return not any(is_message(record.value) for record in islice(read(), 1))


def _seems_to_be(kind: str, read: Records) -> str:
    """Say what a file of this kind seems to be, by the keys of its first record."""
    first = next((record.value for record in read() if not record.problem), None)
    keys = list(dict_or_empty(next(iter(first), None) if isinstance(first, list) else first))
    if not keys:
        return f"The file is {kind}."
    shown = ", ".join(clean(key[:40]) for key in keys[:_KEYS_SHOWN])
    return f"The file is {kind}, and its first record has the keys {shown}{' and more' * (len(keys) > _KEYS_SHOWN)}."
