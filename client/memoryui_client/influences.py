"""What a reply probably came from."""

from dataclasses import dataclass
from typing import Any

from memoryui_client._fields import Remote


@dataclass
class Influence(Remote):
    """An event, a memory or a summary, as it was when a reply was written.

    `logged` says that the recall log shows the agent getting it. A memory's session and number are its first source's.
    """

    kind: str
    session_id: str | None
    sequence_id: int | None
    memory_id: str | None
    version: int | None
    text: str | None
    logged: bool
    corrected_since: bool
    sources: list[dict[str, Any]]


@dataclass
class Influences:
    """The influences on one reply, likeliest first. If the list or the search for it was cut, `notice` says so."""

    items: list[Influence]
    truncated: bool
    notice: str | None
