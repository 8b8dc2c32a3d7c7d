"""The results of a search, and the context that is assembled for an agent's next prompt."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from memoryui_client._fields import Remote


@dataclass
class SearchHit(Remote):
    """One result of a search. `kind` is event or memory. `explanation` is there when it was asked for."""

    kind: str
    text: str
    score: float
    session_id: str | None
    sequence_id: int | None
    memory_id: str | None
    version: int
    role: str | None
    occurred_at: datetime
    explanation: dict[str, Any] | None


class SearchResults(list[SearchHit]):
    """A search's hits, best first.

    `mode` is the one that was used, and `notice` says why if it is not the one asked for.
    """

    mode: str
    notice: str | None


@dataclass
class Context(Remote):
    """What an agent needs for its next prompt.

    `messages` are in the format that was asked for. Each memory is a dict with `id`, `content`, `version` and `pinned`.
    `omitted` says what was left out, in dicts with `sequenceId`, `lastSequenceId`, `reason`, `detail` and `partly`.
    """

    messages: list[dict[str, Any]]
    memories: list[dict[str, Any]]
    summary: str | None
    tokens: int
    notice: str | None
    omitted: list[dict[str, Any]] = field(default_factory=list)
