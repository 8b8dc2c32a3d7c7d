"""Reads values of an expected type out of JSON that others wrote. A value of another type counts as missing."""

import math
from datetime import UTC, datetime
from typing import Any

from memoryui.lib import times
from memoryui.lib.errors import Invalid
from memoryui.lib.exact_json import Raw

Json = dict[str, Any]


_EARLIEST = 1e8  # In 1973. A smaller number is a counter or a placeholder.


def dict_or_empty(value: Any) -> Json:
    return value if isinstance(value, dict) else {}


def list_or_empty(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def dicts_in(value: Any) -> list[Json]:
    """Return the objects in a list, or an empty list if `value` is not a list."""
    return [item for item in list_or_empty(value) if isinstance(item, dict)]


def str_or_empty(value: Any) -> str:
    return value if isinstance(value, str) else ""


def first_id(*values: Any) -> str | None:
    """Return the first value that is a usable id (an integer or a non-empty string), as a string."""
    return next((str(value) for value in values if type(value) in (str, int) and value != ""), None)


def without_empty(**fields: Any) -> Json:
    """Return the keyword arguments as a dict, leaving out None and empty strings, lists and dicts."""
    return {name: value for name, value in fields.items() if value not in (None, "", [], {})}


def parse_time(value: Any) -> datetime | None:
    """Parse ISO 8601, or a Unix time in seconds or a finer unit. Anything else gives None, never 1970."""
    value = value.text if isinstance(value, Raw) else value
    if type(value) not in (str, int, float):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        try:
            return times.parse_with_offset(str(value).strip())
        except Invalid:
            return None
    if not (math.isfinite(number) and _EARLIEST <= number < 1e20):
        return None
    while number > 1e11:
        number /= 1000
    return datetime.fromtimestamp(number, UTC)
