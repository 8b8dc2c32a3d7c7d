"""Reads delimited text and workbooks as numbered rows of text."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, time
from functools import partial
from itertools import count, islice
from typing import IO, Any
from xml.etree.ElementTree import ParseError

import openpyxl
from django.conf import settings

from connectors.imports.files.text import as_text, decoding_problem
from memoryui.lib.errors import Invalid
from memoryui.lib.forms import unix_lines

_SAMPLE = 1 << 18
_MAX_COLUMNS = 1000
_DECLARED = re.compile(r'\ufeff?"?sep=(.)"?\s*[\r\n]')  # Excel's hint.
_BINARY = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"%PDF", b"RIFF", b"7z\xbc", b"Rar!", b"ARROW1")
_BAD_WORKBOOK = (KeyError, ValueError, TypeError, IndexError, OSError, ParseError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Row:
    number: int
    cells: list[str]
    problem: str | None = None


Sheet = Callable[[], Iterator[Row]]  # Each call starts again. Blank rows are left out.


def is_binary(file: IO[bytes]) -> bool:
    """Return whether the file begins like a known binary format, such as PNG or PDF."""
    start = file.read(8)
    file.seek(0)
    return start.startswith(_BINARY)


def _stripped(cell: str) -> str:
    return unix_lines(cell).strip().strip("\ufeff\x1a\u200b").strip()


def _dialect(sample: str) -> dict[str, Any]:
    """Guess the arguments for `csv.reader`: the delimiter under which most rows agree on having several cells."""
    if declared := _DECLARED.match(sample):
        return {"delimiter": declared[1]}

    def agreement(dialect: dict[str, Any]) -> float:
        widths: Counter[int] = Counter()
        reader = csv.reader(io.StringIO(sample, newline=""), strict=True, skipinitialspace=True, **dialect)
        for _ in range(100):
            try:
                widths[len(next(reader))] += 1
            except StopIteration:
                break
            except csv.Error:
                widths[-1] += 1
        fitting = max((rows + width / 1000 for width, rows in widths.items() if width > 1), default=0)
        return fitting / (widths.total() - widths[0] or 1)

    # Programs often write tabs without any quoting, and a message may then begin with a quotation mark.
    dialects: list[dict[str, Any]] = [{"delimiter": each} for each in ",\t;|"]
    best = max([*dialects, {"delimiter": "\t", "quoting": csv.QUOTE_NONE}], key=agreement)
    return best if agreement(best) >= 0.3 else dialects[0]


def text_sheets(file: IO[bytes], encoding: str) -> Iterator[Sheet]:
    """Yield the one sheet of a CSV or TSV file."""
    csv.field_size_limit(settings.MAX_REQUEST_BYTES)
    with as_text(file, encoding, "") as text:
        dialect = _dialect(text.read(_SAMPLE).removeprefix("\ufeff"))

    def rows() -> Iterator[Row]:
        with as_text(file, encoding, "") as text:
            if text.read(1) != "\ufeff":
                text.seek(0)
            lines = iter(lambda: text.readline(settings.MAX_REQUEST_BYTES), "")
            reader = csv.reader(lines, strict=True, skipinitialspace=True, **dialect)
            for number in count(1):
                try:
                    cells = [_stripped(cell) for cell in next(reader)]
                except StopIteration:
                    return
                except csv.Error as error:
                    if "unexpected end" in str(error):
                        problem = "A quotation mark opens here and never closes, so the rest of the file is lost."
                    else:
                        problem = f"It is not valid CSV: {error}."
                    yield Row(number, [], problem)
                else:
                    if any(cells):
                        yield Row(number, cells, decoding_problem("".join(cells), encoding))

    yield rows


def _cell_text(value: Any) -> str:
    """Return a workbook cell's value as text."""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else _stripped(str(value).replace("_x000D_", ""))


def workbook_sheets(file: IO[bytes], name: str | None) -> Iterator[Sheet]:
    """Yield an xlsx file's sheets, or only the one called `name`. Cells give their stored values, not formulas."""
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which are not read.
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
    except _BAD_WORKBOOK:
        raise Invalid("The workbook is damaged. Open it and save it again, as xlsx or CSV.") from None
    if name is not None and name not in workbook.sheetnames:
        raise Invalid(f"The workbook's sheets are {', '.join(workbook.sheetnames)}.", loc=("table",))

    def rows(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # Some programs declare a size that is too small.
        number = 0
        try:
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                if any(cells := [_cell_text(value) for value in islice(values, _MAX_COLUMNS)]):
                    yield Row(number, cells)
        except _BAD_WORKBOOK:
            yield Row(number + 1, [], "The sheet is damaged from here on.")

    yield from (partial(rows, sheet) for sheet in workbook.worksheets if name in (None, sheet.title))
