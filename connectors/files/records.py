"""A file as a stream of JSON records, whether it is JSONL, an array or one object. Only one is in memory at a time."""

import codecs
import io
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any

from django.conf import settings

from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid

_CHUNK = 1 << 20
_SPACE = re.compile(r"[\s\ufeff\x1a]*")
_UNDECODED = re.compile("[\udc80-\udcff]")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


@dataclass(frozen=True)
class Record:
    place: str  # "Line 3" or "Record 3"
    value: Any = None
    problem: str | None = None


def read_records(file: IO[bytes], encoding: str | None = None) -> Iterator[Record]:
    # Only "\n" ends a line: other line breaks are legal inside a JSON string.
    text = io.TextIOWrapper(file, _encoding(file, encoding), errors="surrogateescape", newline="\n")
    try:
        by_line = _is_jsonl(text)
        text.seek(0)
        for record in _lines(text) if by_line else _Stream(text).records():
            yield from _unwrapped(record)
    except UnicodeError:
        yield Record("The rest of the file", problem=f"It is not valid {text.encoding}.")
    finally:
        if not file.closed:
            text.detach()


def check_encoding(name: str) -> None:
    try:
        io.TextIOWrapper(io.BytesIO(), name)
    except (LookupError, ValueError):
        raise Invalid(f"{name} is not a text encoding. Try utf-8, utf-16 or windows-1252.", loc=("encoding",)) from None


def _encoding(file: IO[bytes], given: str | None) -> str:
    start = file.read(4)
    file.seek(0)
    if start.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise Invalid("This is a compressed file. Unpack it and import the JSON or JSONL file inside.")
    if marked := next((name for mark, name in _MARKS.items() if start.startswith(mark)), None):
        return marked
    if given:
        check_encoding(given)
        return given
    return json.detect_encoding(start)  # JSON begins in ASCII, so zero bytes give UTF-16 and UTF-32 away.


def _bare(line: str) -> str:
    return line.strip().strip("\ufeff\x1a").strip()


def _parses(line: str) -> bool:
    try:
        return isinstance(exact_json.loads(_bare(line)), dict | list)
    except Invalid:
        return False


def _is_jsonl(text: IO[str]) -> bool:
    lines = list(islice(filter(_bare, iter(lambda: text.readline(_CHUNK), "")), 5))
    if not lines:
        raise Invalid("The file is empty.")
    first = _bare(lines[0])
    if len(lines[0]) == _CHUNK:
        return first.startswith("{")
    if _parses(first):
        return True
    # A broken first line must not hide the good ones after it.
    if not first.startswith("[") and first != "{" and any(line[0] in "{[" and _parses(line) for line in lines[1:]):
        return True
    if not first.startswith(("{", "[")):
        raise Invalid("The file is not JSON or JSONL: it does not begin with { or [.")
    return False


def _too_long() -> str:
    return f"It is longer than {settings.MAX_REQUEST_BYTES:,} characters (MEMORYUI_MAX_REQUEST_BYTES)."


def _undecoded(source: str, encoding: str) -> str | None:
    if match := _UNDECODED.search(source):
        byte = ord(match[0]) - 0xDC00
        return f"Byte 0x{byte:02X} is not {encoding}. Name the file's encoding, such as --encoding windows-1252."
    return None


def _lines(text: io.TextIOWrapper) -> Iterator[Record]:
    limit = settings.MAX_REQUEST_BYTES
    for number, line in enumerate(iter(lambda: text.readline(limit), ""), 1):
        place = f"Line {number}"
        if len(line) == limit and not line.endswith("\n"):
            while (rest := text.readline(_CHUNK)) and not rest.endswith("\n"):
                pass
            yield Record(place, problem=_too_long())
        elif problem := _undecoded(line, text.encoding):
            yield Record(place, problem=problem)
        elif line := _bare(line):
            # Usually one value. Files that were joined, or saved with "\r" alone, have several.
            try:
                while line:
                    value, end = exact_json.loads_prefix(line, 0)
                    yield Record(place, value)
                    line = _bare(line[end:].removeprefix(","))
            except json.JSONDecodeError as error:
                yield Record(place, problem=f"Not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}.")
            except Invalid as error:
                yield Record(place, problem=error.message)


class _Stream:
    """Values that span lines: the items of a top-level array, or objects one after another."""

    def __init__(self, text: io.TextIOWrapper) -> None:
        self.text, self.buffer, self.position, self.lines_before, self.count = text, "", 0, 0, 0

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
            if messages or _is_message(record.value):
                messages.append(record)  # The array is one conversation.
            else:
                yield record
            self.position += self._peek() == ","
        self.position += 1
        if messages:
            problem = next((each.problem for each in messages if each.problem), None)
            yield Record(messages[0].place, [each.value for each in messages], problem)

    def _fill(self) -> bool:
        self.lines_before += self.buffer.count("\n", 0, self.position)
        rest = self.buffer[self.position :]
        more = self.text.read(max(_CHUNK, len(rest)))  # Doubling keeps the retries on a long record linear.
        self.buffer, self.position = rest + more, 0
        return bool(more)

    def _peek(self) -> str:
        while True:
            self.position = _SPACE.match(self.buffer, self.position).end()  # type: ignore[union-attr]
            if self.position < len(self.buffer) or not self._fill():
                return self.buffer[self.position : self.position + 1]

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
        source, self.position = self.buffer[self.position : end], end
        self.count += 1
        return Record(f"Record {self.count}", value, _undecoded(source, self.text.encoding))


def _is_message(value: Any) -> bool:
    return isinstance(value, dict) and "role" in value and "messages" not in value


def _unwrapped(record: Record) -> Iterator[Record]:
    """A list of records, bare or under "conversations", gives each of them."""
    items = record.value.get("conversations") if isinstance(record.value, dict) else record.value
    nested = isinstance(items, list) and not any(
        _is_message(item) or (isinstance(item, dict) and "from" in item) for item in items
    )
    if record.problem or not nested or not items:
        yield record
    else:
        yield from (Record(f"{record.place}, item {number}", item) for number, item in enumerate(items, 1))
