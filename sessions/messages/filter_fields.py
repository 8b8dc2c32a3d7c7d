"""The part of a body that events can be filtered by in SQL: who produced it, and the plain values of its metadata."""

import re
from contextlib import suppress
from typing import Any

from memoryui.lib import exact_json, times
from memoryui.lib.errors import Invalid
from memoryui.lib.fields import escape

MAX_VALUE = 2_000  # A longer value has no label.
_ADDRESSING = ("producer", "produced_for", "role")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


def value_key(name: str) -> str:
    return f"value {escape(name)}"


def time_key(name: str) -> str:
    """Holds a value that is a date, written so that it sorts as text."""
    return f"time {escape(name)}"


def labels_of(body: dict[str, Any]) -> dict[str, str] | None:
    addressed = isinstance(body.get("producer"), str)
    labels = {key: body[key] for key in _ADDRESSING if addressed and isinstance(body.get(key), str)}
    for name, value in body["metadata"].items() if isinstance(body.get("metadata"), dict) else ():
        if value is not None and not isinstance(value, dict | list):
            labels[value_key(name)] = value if isinstance(value, str) else exact_json.dumps(value)
        if isinstance(value, str) and _DATE.match(value):
            with suppress(Invalid):
                labels[time_key(name)] = times.to_wire(times.from_wire(value))
    return {key: escape(value) for key, value in labels.items() if len(value) <= MAX_VALUE} or None
