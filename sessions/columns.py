"""The columns that a reader can choose for the session list, and how a choice is written in a URL."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean, one_line
from sessions.models import Session

METADATA = "metadata."  # A column that shows a metadata key is named by this and the key.
MAX_METADATA_COLUMNS = 10
MAX_KEY_LENGTH = 100
_KEYS_OFFERED = 30
_KEYS_READ_PER_OBJECT = 100
_DEPTH_OFFERED = 3
_CELL_LENGTH = 300


@dataclass(frozen=True)
class Column:
    """A column of the list."""

    name: str
    label: str
    downloaded_as: tuple[str, ...] = ()  # A built-in column's headings in a download.
    style: str = "short"

    @cached_property
    def key(self) -> str:
        """The metadata key that the column shows, or "" for a built-in column."""
        return self.name.removeprefix(METADATA) if self.name.startswith(METADATA) else ""


TITLE = Column("title", "Session", ("id", "title"))  # Always shown.
BUILT_IN = {
    column.name: column
    for column in (
        Column("participant", "Participant", ("participant", "other_participants"), "short wide-only"),
        Column("events", "Events", ("events",), "number"),
        Column("tokens", "Tokens", ("tokens",), "number"),
        Column("created", "Created", ("created_at",)),
        Column("active", "Last active", ("active_at",), "short wide-only"),
        Column("expires", "Expires", ("expires_at",), "short roomy-only"),
        Column("source", "Source", ("source",)),
    )
}
DEFAULT = [BUILT_IN[name] for name in ("participant", "events", "active", "expires")]


def named(names: Iterable[str]) -> list[Column]:
    """Return the columns with these names, each once, without the title. Raises Invalid."""
    columns = [_column(name) for name in dict.fromkeys(map(clean, names)) if name not in ("", TITLE.name)]
    if sum(bool(column.key) for column in columns) > MAX_METADATA_COLUMNS:
        raise Invalid(f"Choose at most {MAX_METADATA_COLUMNS} metadata columns.")
    return columns


def _column(name: str) -> Column:
    if name in BUILT_IN:
        return BUILT_IN[name]
    key = name.removeprefix(METADATA)
    if key in ("", name):
        raise Invalid(f"There is no column called “{one_line(name, 40)}”.")
    if len(key) > MAX_KEY_LENGTH:
        raise Invalid(f"A column's metadata key has at most {MAX_KEY_LENGTH} characters.")
    return Column(name, key)


def from_parameter(text: str) -> list[Column]:
    """Read the `columns` parameter, which is one line of CSV, so that a key may hold a comma. Raises Invalid."""
    try:
        return named(next(csv.reader([clean(text)]), []))
    except csv.Error:
        raise Invalid("The columns in this link cannot be read.") from None


def to_parameter(names: Iterable[str]) -> str:
    """Write the `columns` parameter. It begins with the title, so that a choice of nothing else is not empty."""
    line = io.StringIO()
    csv.writer(line).writerow([TITLE.name, *names])
    return line.getvalue().removesuffix("\r\n")


def metadata_value(metadata: Any, key: str) -> Any:
    """Return the value under a key or a dotted path, or None. A key that itself has a dot comes first."""
    if isinstance(metadata, list):
        metadata = {str(position): value for position, value in enumerate(metadata)}
    if not isinstance(metadata, dict):
        return None
    if key in metadata:
        return metadata[key]
    for position, character in enumerate(key):
        if character == "." and key[:position] in metadata:
            value = metadata_value(metadata[key[:position]], key[position + 1 :])
            if value is not None:
                return value
    return None


def cell_text(session: Session, column: Column) -> str:
    """Return a metadata column's value as one short line, or "" if the session has none."""
    value = metadata_value(session.metadata, column.key) if column.key else None
    if value is None:
        return ""
    return one_line(value if isinstance(value, str) else exact_json.dumps(value), _CELL_LENGTH)


def offered(sessions: Iterable[Session], chosen: list[Column]) -> list[Column]:
    """Return the built-in columns, the chosen ones, and one for each of these sessions' commonest metadata keys."""
    counts = Counter(path for session in sessions for path in _paths(session.metadata, _DEPTH_OFFERED))
    usable = [key for key, _ in counts.most_common() if 0 < len(key) <= MAX_KEY_LENGTH and key.isprintable()]
    found = [_column(METADATA + key) for key in sorted(usable[:_KEYS_OFFERED])]
    return list(dict.fromkeys([*BUILT_IN.values(), *chosen, *found]))


def _paths(metadata: dict[str, Any] | None, depth: int) -> Iterator[str]:
    for key, value in list((metadata or {}).items())[:_KEYS_READ_PER_OBJECT]:
        if isinstance(value, dict) and value and depth > 1:
            yield from (f"{key}.{path}" for path in _paths(value, depth - 1))
        else:
            yield key
