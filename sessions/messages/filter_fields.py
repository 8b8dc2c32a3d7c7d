"""Derives `Event.labels`, by which SQL can filter events: who produced one, and the plain values of its metadata."""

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
    """Return the label key under which a metadata value is stored."""
    return f"value {escape(name)}"


def time_key(name: str) -> str:
    """Return the label key under which a metadata date is stored, written so that it sorts as text."""
    return f"time {escape(name)}"


def labels_of(body: dict[str, Any]) -> dict[str, str] | None:
    """Return a body's labels, or None if it has none."""
    addressed = isinstance(body.get("producer"), str)
    labels = {key: body[key] for key in _ADDRESSING if addressed and isinstance(body.get(key), str)}
    metadata = body["metadata"] if isinstance(body.get("metadata"), dict) else {}
    for name, value in metadata.items():
        if value is not None and not isinstance(value, dict | list):
            labels[value_key(name)] = value if isinstance(value, str) else exact_json.dumps(value)
        if isinstance(value, str) and _DATE.match(value):
            with suppress(Invalid):
                labels[time_key(name)] = times.to_wire(times.from_wire(value))
    return {key: escape(value) for key, value in labels.items() if len(value) <= MAX_VALUE} or None
