"""Streams rows as a CSV or JSON Lines download, with cells that a spreadsheet will not run as formulas."""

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


def escape_formula(value: object) -> object:
    """Put an apostrophe before text that looks like a formula, which a spreadsheet would otherwise run."""
    if not isinstance(value, str):
        return value
    risky = value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(_FORMULA_STARTS)
    return "'" + clean(value) if risky else clean(value)


def _csv_value(value: object) -> object:
    return exact_json.dumps(value) if isinstance(value, dict | list) else _json_value(value)


def _json_value(value: object) -> object:
    if isinstance(value, datetime):
        return to_wire(value)
    if isinstance(value, UUID):
        return str(value)
    return value


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Yield a CSV file in chunks of about 64 KB."""
    buffer = io.StringIO()
    buffer.write("\ufeff")  # Without it, Excel reads UTF-8 as a code page.
    writer = csv.writer(buffer, quoting=csv.QUOTE_ALL)
    writer.writerow(header)
    for row in rows:
        writer.writerow(escape_formula(_csv_value(value)) for value in row)
        if buffer.tell() > 1 << 16:
            yield buffer.getvalue()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue()


def attachment(name: str, content_type: str, chunks: Iterable[str] | Iterable[bytes]) -> StreamingHttpResponse:
    """Return a streaming response that the browser saves as the file `name`."""
    disposition = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingHttpResponse(chunks, content_type=content_type, headers=disposition)


def download(name: str, kind: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> StreamingHttpResponse:
    """Return the rows as a file to download. `kind` is csv or jsonl."""
    if kind == "csv":
        return attachment(f"{name}.csv", CSV, csv_lines(header, rows))
    if kind != "jsonl":
        raise Invalid("A list can be downloaded as csv or jsonl.")
    lines = (exact_json.dumps(dict(zip(header, map(_json_value, row), strict=True))) + "\n" for row in rows)
    return attachment(f"{name}.jsonl", JSONL, lines)
