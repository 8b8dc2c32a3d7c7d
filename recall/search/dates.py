"""Finds the date that a query names, and the words that tell a time in a message. It reads English and ISO 8601."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH = r"(?P<month>" + "|".join(f"{name[:3]}(?:{name[3:]})?" for name in _MONTHS) + r"|sept)\b\.?"
_DAY = r"(?P<day>[0-3]?\d)(?:st|nd|rd|th)?\b"
_YEAR = r"(?P<year>(?:19|20)\d\d)\b"
_PATTERNS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"\b{_YEAR}-(?P<month>[01]\d)(?:-{_DAY})?",
        rf"\b{_DAY} (?:of )?{_MONTH}(?:,? ?{_YEAR})?",
        rf"\b{_MONTH} {_DAY}(?:,? ?{_YEAR})?",
        rf"\b{_MONTH},? (?:of )?{_YEAR}",
        # Alone, "may" and "march" are verbs and a number is only a number.
        rf"\b(?:in|during|of|since|early|late|mid|last)[ -]{_MONTH}",
        rf"\b(?:in|during|of|since|early|late|spring|summer|autumn|fall|winter) {_YEAR}",
    )
]
_RECOUNTED_WITHIN = timedelta(days=10)  # People tell of things a while after they happen.

ASKS_WHEN = re.compile(
    r"^\W*(?:when\b|how long\b|(?:in |for )?(?:what|which|how many) (?:year|month|day|date|week))", re.I
)
TELLS_WHEN = re.compile(
    r"\b(?=[12aflnprsty])"  # The first letters of all that follows. Testing them first halves the time.
    r"(?:yesterday|today|tonight|tomorrow|ago|recently|since|the other day|(?:19|20)\d\d|"
    r"(?:last|next|this|past) (?:night|week|weekend|month|year|summer|winter|spring|fall|autumn|morning|"
    r"(?:mon|tue|wed|thu|fri|sat|sun)\w*)|for (?:\w+ ){1,3}(?:days|weeks|months?|years?))\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Period:
    """A day, a month or a year. Without a year, it comes round every year."""

    year: int | None
    month: int | None
    day: int | None

    def _days(self, year: int) -> tuple[date, date]:
        """Returns the period's first and last day in this year."""
        first = date(year, self.month or 1, self.day or 1)
        if self.day:
            return first, first
        if self.month:
            next_month = (first + timedelta(days=31)).replace(day=1)
            return first, next_month - timedelta(days=1)
        return first, date(year, 12, 31)

    def closeness(self, instant: datetime) -> float:
        """Returns 1 for a time within the period, 0.5 on the day before, and less and less over the days after."""
        day = instant.date()
        try:
            first, last = self._days(self.year or day.year)
        except ValueError:  # That year has no 29 February.
            return 0.0
        if day < first - timedelta(days=1):
            return 0.0
        if day < first:
            return 0.5
        if day <= last:
            return 1.0
        return max(0.0, 0.8 * (1 - (day - last) / _RECOUNTED_WITHIN))

    def bounds(self) -> tuple[datetime, datetime] | None:
        """Returns the times between which to look for turns about this period, or None if it has no year."""
        if self.year is None:
            return None
        first, last = (datetime(day.year, day.month, day.day, tzinfo=UTC) for day in self._days(self.year))
        return first - timedelta(days=1), last + _RECOUNTED_WITHIN


def named_period(query: str) -> Period | None:
    """Returns the day, month or year that a query names, if any."""
    for pattern in _PATTERNS:
        match = pattern.search(query)
        if match is None:
            continue
        parts = match.groupdict()
        year = _number(parts.get("year"))
        month = _number(parts.get("month"))
        day = _number(parts.get("day"))
        with suppress(ValueError):  # No such day exists. 2000 stands in for a missing year, as it is a leap year.
            date(year or 2000, 1 if month is None else month, 1 if day is None else day)
            return Period(year, month, day)
    return None


def _number(text: str | None) -> int | None:
    """Reads digits, or the name of a month."""
    if not text:
        return None
    if text.isdigit():
        return int(text)
    return next(number for number, name in enumerate(_MONTHS, 1) if name[:3] == text[:3].lower())


def is_month(word: str) -> bool:
    """Returns whether a lower-case word is the name of a month, or its short form."""
    return re.fullmatch(_MONTH, word) is not None
