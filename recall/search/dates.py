"""Dates that a query names, and words by which a message tells when something happened. English, and ISO 8601."""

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
    r"\b(?:yesterday|today|tonight|tomorrow|ago|recently|since|the other day|(?:19|20)\d\d|"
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
        first = date(year, self.month or 1, self.day or 1)
        if self.day:
            return first, first
        return first, (first + timedelta(days=31)).replace(day=1) - timedelta(days=1) if self.month else date(
            year, 12, 31
        )

    def closeness(self, instant: datetime) -> float:
        """1 within the period, and fading over the days after it."""
        day = instant.date()
        with suppress(ValueError):  # 29 February
            first, last = self._days(self.year or day.year)
            if first - timedelta(days=1) <= day <= last:
                return 1.0 if day >= first else 0.5
            return max(0.0, 0.8 * (1 - (day - last) / _RECOUNTED_WITHIN)) if day > last else 0.0
        return 0.0

    def bounds(self) -> tuple[datetime, datetime] | None:
        if self.year is None:
            return None
        first, last = (datetime(day.year, day.month, day.day, tzinfo=UTC) for day in self._days(self.year))
        return first - timedelta(days=1), last + _RECOUNTED_WITHIN


def named_period(query: str) -> Period | None:
    for pattern in _PATTERNS:
        if match := pattern.search(query):
            parts = match.groupdict()
            month = parts.get("month")
            if month and not month.isdigit():
                month = next(number for number, name in enumerate(_MONTHS, 1) if name[:3] == month[:3].lower())
            year, month, day = (int(each) if each else None for each in (parts.get("year"), month, parts.get("day")))
            with suppress(ValueError):
                date(year or 2000, 1 if month is None else month, 1 if day is None else day)
                return Period(year, month, day)
    return None
