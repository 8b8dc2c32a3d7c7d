"""Converts a LangGraph run's values to JSON, and finds its user, for both the saver and the store."""

import math
from collections.abc import Mapping
from dataclasses import asdict, is_dataclass
from datetime import date, time
from enum import Enum
from typing import Any


def jsonable(value: Any) -> Any:
    """Convert a value to JSON data as LangGraph's PostgreSQL classes do: a time or an id becomes text, NaN null."""
    if isinstance(value, Enum):
        return jsonable(value.value)
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): jsonable(each) for key, each in value.items()}
    if isinstance(value, (list, tuple, set, frozenset)):
        return [jsonable(each) for each in value]
    if hasattr(value, "model_dump"):
        return jsonable(value.model_dump())
    if is_dataclass(value) and not isinstance(value, type):
        return jsonable(asdict(value))
    return value.isoformat() if isinstance(value, (date, time)) else str(value)


def user_of(config: Mapping[str, Any], key: str) -> str | None:
    """Return the user id under `key` in a run's `configurable` or, failing that, in its `metadata`."""
    found = ((config.get(part) or {}).get(key) for part in ("configurable", "metadata"))
    return next((str(user) for user in found if user is not None and user != ""), None)
