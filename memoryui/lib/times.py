"""Formats and parses the API's timestamps, and puts durations into words."""

from datetime import UTC, datetime, timedelta

from memoryui.lib.errors import Invalid
from memoryui.lib.text import count_label

UNITS = {"day": 86_400, "hour": 3_600, "minute": 60, "second": 1}


def to_wire(instant: datetime) -> str:
    """Format a time as the API sends it: ISO 8601 in UTC, with microseconds and a Z."""
    return instant.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def from_wire(text: str) -> datetime:
    """Parse an ISO 8601 time into UTC, or raise Invalid. A time without a zone is UTC."""
    return parse_with_offset(text).astimezone(UTC)


def parse_with_offset(text: str) -> datetime:
    """Parse an ISO 8601 time and keep its offset, or raise Invalid. A time without a zone is UTC."""
    try:
        instant = datetime.fromisoformat(text)
        instant = instant.replace(tzinfo=instant.tzinfo or UTC)
        year = instant.astimezone(UTC).year
    except (ValueError, OverflowError):
        raise Invalid("Expected an ISO 8601 time, such as 2026-01-02T03:04:05Z.") from None
    # The margins leave room to show the instant in any zone.
    if not 2 <= year <= 9998:
        raise Invalid("The year must be from 2 to 9998.")
    # No zone is further from UTC, and PostgreSQL refuses some that are.
    return instant if abs(instant.utcoffset() or timedelta()) <= timedelta(hours=14) else instant.astimezone(UTC)


def split_span(seconds: int) -> tuple[int, str]:
    """Return a duration in the largest unit that divides it: 7200 is (2, "hour")."""
    unit = next(unit for unit, size in UNITS.items() if seconds % size == 0)
    return seconds // UNITS[unit], unit


def exact_span(seconds: int) -> str:
    """Return a duration in words, without rounding: 5400 is "90 minutes"."""
    return count_label(*split_span(seconds))


def rough_span(seconds: float) -> str:
    """Return a duration in words, rounded to its largest unit: 7000 is "2 hours"."""
    if seconds >= 730 * 86_400:
        return count_label(int(seconds // (365 * 86_400)), "year")
    unit = next((unit for unit, size in UNITS.items() if seconds >= size * 0.99), "second")
    return count_label(round(seconds / UNITS[unit]), unit)
