"""Streams the JSON records of a file, whether it is JSONL, an array or one object. One is in memory at a time."""

import io
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, islice
from typing import IO, Any

from django.conf import settings

from connectors.imports.files.formats import is_message
from connectors.imports.files.text import as_text, decoding_problem
from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid

_CHUNK = 1 << 20
_FIRST_LINES = 20
_SPACE = re.compile(r"[\s\ufeff\x1a]*")
_REMARKS = ("//", "# ", "```")  # A comment or a Markdown fence begins a line that is no part of the JSON.


@dataclass(frozen=True)
class Record:
    """One JSON value of a file, or the `problem` that kept it from being read."""

    place: str  # "Line 3" or "Record 3"
    value: Any = None
    problem: str | None = None


_REMARK = Record("")  # It parts the messages before it from those after it.


def is_json(file: IO[bytes], encoding: str) -> bool:
    """Return whether the file's first lines look like JSON or JSONL, as opposed to a table."""
    with as_text(file, encoding, "\n") as text:
        lines = _first_lines(text)
    return _stripped(lines[0]).startswith(("{", "[")) or any(line[0] in "{[" and _parses(line) for line in lines[1:])


def read_records(file: IO[bytes], encoding: str, *, join: bool = True) -> Iterator[Record]:
    """Yield the file's records. One that cannot be read is yielded too, with its `problem`.

    With `join`, messages that follow one another become one record.
    """
    # Only "\n" ends a line: other line breaks are legal inside a JSON string.
    with as_text(file, encoding, "\n") as text:
        try:
            by_line = _is_jsonl(_first_lines(text))
            text.seek(0)
            found = _lines(text) if by_line else _Stream(text, join).records()
            for record in _join_messages(found) if join else found:
                if record is not _REMARK:
                    yield from _split_lists(record) if join else [record]
        except UnicodeError:
            yield Record("The rest of the file", problem=f"It is not valid {text.encoding}.")


def _stripped(line: str) -> str:
    return line.strip().strip("\ufeff\x1a").strip()


def _parses(line: str) -> bool:
    line = _stripped(line)
    try:
        value, end = exact_json.loads_prefix(line, 0)
    except (Invalid, json.JSONDecodeError):
        return False
    return end == len(line) and isinstance(value, dict | list)


def _is_remark(line: str) -> bool:
    """Return whether a line is a comment or a fence. In a file saved with "\\r" alone, a line may hold much more."""
    line = _stripped(line)
    return line.startswith(_REMARKS) and "\r" not in line


def _first_lines(text: IO[str]) -> list[str]:
    lines = list(islice(filter(_stripped, iter(lambda: text.readline(_CHUNK), "")), _FIRST_LINES))
    if not lines:
        raise Invalid("The file is empty.")
    return [line for line in lines if not _is_remark(line)][:5] or lines


def _is_jsonl(lines: list[str]) -> bool:
    first = _stripped(lines[0])
    if len(lines[0]) == _CHUNK:
        return first.startswith("{")
    # A broken first line must not hide the good ones after it.
    others = not first.startswith("[") and first != "{" and any(line[0] in "{[" and _parses(line) for line in lines[1:])
    return _parses(first) or others


def _too_long() -> str:
    return f"It is longer than {settings.MAX_REQUEST_BYTES:,} characters (MEMORYUI_MAX_REQUEST_BYTES)."


def _lines(text: io.TextIOWrapper) -> Iterator[Record]:
    limit = settings.MAX_REQUEST_BYTES
    for number, line in enumerate(iter(lambda: text.readline(limit), ""), 1):
        place = f"Line {number}"
        if len(line) == limit and not line.endswith("\n"):
            while (rest := text.readline(_CHUNK)) and not rest.endswith("\n"):
                pass
            yield Record(place, problem=_too_long())
        elif problem := decoding_problem(line, text.encoding):
            yield Record(place, problem=problem)
        elif _is_remark(line):
            yield _REMARK
        elif line := _stripped(line):
            # Usually one value. Files that were joined, or saved with "\r" alone, have several.
            try:
                while line:
                    value, end = exact_json.loads_prefix(line, 0)
                    yield Record(place, value)
                    line = _stripped(line[end:].removeprefix(","))
            except json.JSONDecodeError as error:
                yield Record(place, problem=f"Not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}.")
            except Invalid as error:
                yield Record(place, problem=error.message)


class _Stream:
    """Parses JSON values that span lines: the items of a top-level array, or objects one after another."""

    def __init__(self, text: io.TextIOWrapper, join: bool) -> None:
        self.text = text
        self.join = join
        self.buffer = ""
        self.position = 0
        self.lines_before = 0
        self.count = 0

    def records(self) -> Iterator[Record]:
        try:
            while start := self._peek():
                if start == "[":
                    yield from self._array()
                else:
                    yield self._value()
        except Invalid as error:
            yield Record(f"Record {self.count + 1} and all after it", problem=error.message)

    def _array(self) -> Iterator[Record]:
        self.position += 1
        messages: list[Record] = []
        while (start := self._peek()) != "]":
            if not start:
                raise Invalid("The file ends before its array does, so it may have been cut short.")
            record = self._value()
            if self.join and (messages or _is_message(record.value)):
                messages.append(record)  # The array is one conversation.
            else:
                yield record
            if self._peek() == ",":
                self.position += 1
        self.position += 1
        if messages:
            problem = next((each.problem for each in messages if each.problem), None)
            yield Record(messages[0].place, [each.value for each in messages], problem)

    def _fill(self) -> bool:
        """Read more text into the buffer, and return whether there was any."""
        self.lines_before += self.buffer.count("\n", 0, self.position)
        rest = self.buffer[self.position :]
        more = self.text.read(max(_CHUNK, len(rest)))  # Doubling keeps the retries on a long record linear.
        self.buffer = rest + more
        self.position = 0
        return bool(more)

    def _peek(self) -> str:
        """Skip white space and remarks, and return the next character, or "" at the end of the file."""
        while True:
            self.position = _SPACE.match(self.buffer, self.position).end()  # type: ignore[union-attr]
            if self.buffer.startswith(("/", "#", "`"), self.position):
                self._skip_line()
            elif self.position < len(self.buffer) or not self._fill():
                return self.buffer[self.position : self.position + 1]

    def _skip_line(self) -> None:
        while (end := self.buffer.find("\n", self.position)) < 0:
            self.position = len(self.buffer)
            if not self._fill():
                return
        self.position = end

    def _value(self) -> Record:
        while True:
            try:
                value, end = exact_json.loads_prefix(self.buffer, self.position)
                break
            except json.JSONDecodeError as error:
                line = self.lines_before + error.lineno
                cut_off = error.msg.startswith("Unterminated") or error.pos > len(self.buffer) - 16
                if cut_off and len(self.buffer) - self.position > settings.MAX_REQUEST_BYTES:
                    raise Invalid(_too_long()) from None
                if not (cut_off and self._fill()):
                    raise Invalid(f"Not valid JSON: {error.msg.removesuffix(' at')} at line {line}.") from None
        source = self.buffer[self.position : end]
        self.position = end
        self.count += 1
        return Record(f"Record {self.count}", value, decoding_problem(source, self.text.encoding))


def _is_message(value: Any) -> bool:
    return isinstance(value, dict) and "messages" not in value and is_message(value)


def _join_messages(records: Iterator[Record]) -> Iterator[Record]:
    """Join messages that follow one another, a line each, into one record: they are one conversation."""
    for are_messages, group in groupby(records, lambda record: _is_message(record.value) and not record.problem):
        if are_messages:
            messages = list(group)
            yield Record(messages[0].place, [each.value for each in messages])
        else:
            yield from group


def _split_lists(record: Record) -> Iterator[Record]:
    """Split a list of records, bare or under "conversations", into its items. Yield any other record as it is."""
    items = record.value.get("conversations") if isinstance(record.value, dict) else record.value
    if record.problem or not items or not isinstance(items, list) or any(map(_is_message, items)):
        yield record
    else:
        yield from (Record(f"{record.place}, item {number}", item) for number, item in enumerate(items, 1))
