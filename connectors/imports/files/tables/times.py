"""Parses a table's times, however they are spelled. The order of day and month is decided for the whole column."""

import re
import warnings
from datetime import UTC, datetime

from dateutil import parser

from memoryui.lib.coerce import parse_time
from memoryui.lib.errors import Invalid

_NUMERIC_DATE = re.compile(r"(?<![\d:./-])(\d{1,2})([/.-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?![\d:])")
_NUMBER = re.compile(r"[+-]?\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?")
_COMPACT = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d(?:\d{6})?")
# A spreadsheet's days since 1900. A column that lies wholly between 1990 and 2060 is no counter.
_EPOCH_SERIAL = 25_569
_SERIALS = (32_874, 58_440)
_ZONES = {"CET": 1, "CEST": 2, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "JST": 9}


def as_number(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def is_ambiguous(cell: str) -> bool:
    """Return whether the cell has a date, such as 01/02/2026, in which the day or the month may come first."""
    match = _NUMERIC_DATE.search(cell)
    if match is None or match[2] == ".":
        return False
    numbers = {int(match[1]), int(match[3])}
    return len(numbers) == 2 and max(numbers) <= 12


class TimeColumnParser:
    """Parses one column of times. Call `observe` on every cell, then `decide_order`, and then `parse` on each."""

    def __init__(self, order: str | None) -> None:
        self.order = order
        self._certain: dict[str, str] = {}  # An example of each order that is certain.
        self._ambiguous: str | None = None
        self._all_serial = True

    def observe(self, cell: str, row: int) -> None:
        """Note what a cell shows about the order of day and month, and about spreadsheet serial numbers."""
        self._all_serial &= not cell or _SERIALS[0] <= (as_number(cell) or 0) <= _SERIALS[1]
        if match := _NUMERIC_DATE.search(cell):
            first = int(match[1])
            second = int(match[3])
            example = f"{match[0]} in row {row}"
            if first > 12 or second > 12 or match[2] == ".":  # With dots, the day comes first wherever they are used.
                self._certain.setdefault("mdy" if second > 12 else "dmy", example)
            elif first != second:
                self._ambiguous = self._ambiguous or example

    def decide_order(self) -> None:
        """Decide whether the day or the month comes first. Raises Invalid if the cells disagree or leave it open."""
        option = "Say which with --date-order dmy or --date-order mdy."
        if self.order is None and len(self._certain) > 1:
            raise Invalid(
                f"The dates disagree on the order of day and month: {' and '.join(self._certain.values())}. {option}",
                loc=("date_order",),
            )
        self.order = self.order or next(iter(self._certain), None)
        if self.order is None and self._ambiguous:
            raise Invalid(
                f"The date {self._ambiguous} is ambiguous: the day or the month may come first. {option}",
                loc=("date_order",),
            )

    def parse(self, cell: str) -> datetime | None:
        """Return a cell's time, in UTC unless it names a zone.

        Return None for a small number, a time of day alone, and what cannot be read.
        """
        if (number := as_number(cell)) is not None and not _COMPACT.fullmatch(cell):
            return parse_time(round((number - _EPOCH_SERIAL) * 86_400) if self._all_serial else number)
        if not cell or len(cell) > 80:
            return None
        if not cell.isdigit() and (exact := parse_time(cell)):
            return exact
        cell = _NUMERIC_DATE.sub(self._as_iso, re.sub(r"(?:GMT|UTC) ?(?=[+-]\d)", "", cell), count=1)
        try:
            with warnings.catch_warnings(action="error"):  # A zone that it does not know would be taken for UTC.
                zones = {name: hours * 3600 for name, hours in _ZONES.items()}
                # Parsed with two defaults: if the results differ, the cell lacks a part of the date.
                one, other = (
                    parser.parse(cell, default=datetime(year, day, day, tzinfo=UTC), tzinfos=zones)
                    for year, day in ((2000, 1), (2004, 3))
                )
            return parse_time(one.isoformat()) if one == other else None
        except (ValueError, OverflowError, Warning):
            return None

    def _as_iso(self, match: re.Match[str]) -> str:
        day = match[3] if self.order == "mdy" else match[1]
        month = match[1] if self.order == "mdy" else match[3]
        year = int(match[4])
        if len(match[4]) == 2:
            year += 2000 if year < 70 else 1900
        return f"{year:04}-{int(month):02}-{int(day):02}" if int(month) <= 12 else "not a date"
