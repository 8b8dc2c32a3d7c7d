"""Tables for download, in which users' text stays text."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from uuid import UUID

from django.http import StreamingHttpResponse

from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean
from memoryui.lib.times import to_wire

CSV = "text/csv; charset=utf-8"
JSONL = "application/jsonl"
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def as_text(value: object) -> object:
    """A spreadsheet runs a cell that looks like a formula, unless an apostrophe comes first."""
    if not isinstance(value, str):
        return value
    risky = value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(_FORMULA_STARTS)
    return "'" + clean(value) if risky else clean(value)


def _cell(value: object) -> object:
    return exact_json.dumps(value) if isinstance(value, dict | list) else _plain(value)


def _plain(value: object) -> object:
    return to_wire(value) if isinstance(value, datetime) else str(value) if isinstance(value, UUID) else value


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    buffer = io.StringIO()
    buffer.write("\ufeff")  # Without it, Excel reads UTF-8 as a code page.
    writer = csv.writer(buffer, quoting=csv.QUOTE_ALL)
    writer.writerow(header)
    for row in rows:
        writer.writerow(as_text(_cell(value)) for value in row)
        if buffer.tell() > 1 << 16:
            yield buffer.getvalue()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue()


def attachment(name: str, content_type: str, pieces: Iterable[str] | Iterable[bytes]) -> StreamingHttpResponse:
    disposition = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingHttpResponse(pieces, content_type=content_type, headers=disposition)


def download(name: str, kind: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> StreamingHttpResponse:
    """`kind` is csv or jsonl."""
    if kind == "csv":
        return attachment(f"{name}.csv", CSV, csv_lines(header, rows))
    if kind != "jsonl":
        raise Invalid("A list can be downloaded as csv or jsonl.")
    lines = (exact_json.dumps(dict(zip(header, map(_plain, row), strict=True))) + "\n" for row in rows)
    return attachment(f"{name}.jsonl", JSONL, lines)
