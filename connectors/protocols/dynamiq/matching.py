"""Recognises the old messages that a Dynamiq agent posts again after it has cleared its session.

An agent posts old messages in their order, then new ones.
"""

from dataclasses import dataclass
from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.crypto import keyed_hash
from sessions.messages.contents import as_text

_OBSERVATION = "Observation:"


def key_of(body: dict[str, Any]) -> str:
    """Return a hash of a message's role, text and tool calls, by which it is recognised."""
    fields = [body.get("role"), as_text(body.get("content")).strip(), body.get("tool_calls"), body.get("tool_call_id")]
    return keyed_hash("dynamiq", exact_json.dumps([each or None for each in fields], sort_keys=True))[:24]


def is_observation(body: dict[str, Any]) -> bool:
    """Return whether a message is a tool's result.

    Without function calling, an agent stores what a tool returned under the user's role.
    """
    return body.get("role") == "user" and as_text(body.get("content")).lstrip().startswith(_OBSERVATION)


def is_landmark(body: dict[str, Any]) -> bool:
    """Return whether a message tells which turn it belongs to. An answer such as "OK" may be any turn's."""
    return bool(body.get("tool_call_id")) or (body.get("role") == "user" and not is_observation(body))


@dataclass
class Matcher:
    """Matches posted messages, one at a time, against the events that were cleared."""

    hidden: list[Any]  # The window that was deleted: each event's sequence, and the keys of all its versions.
    start: int  # Where in it the agent is expected to begin.
    matched: list[int]  # Positions in it, rising.
    broken: bool  # The last message was new.

    def match(self, keys: set[str], *, is_landmark: bool) -> bool:
        """Match the next message, and return whether it is an old one.

        If it is, its position is appended to `matched`. Earlier positions may move.
        """
        first = self.matched[-1] + 1 if self.matched else 0
        candidates = [
            position for position in range(first, len(self.hidden)) if not keys.isdisjoint(self.hidden[position][1])
        ]
        if not candidates or (self.broken and not is_landmark):
            self.broken = True
            return False
        self.broken = False
        self.matched = [
            *self.matched,
            next((position for position in candidates if position >= self.start), candidates[0]),
        ]
        self._close_gaps()
        return True

    def _close_gaps(self) -> None:
        """Move earlier matches forward: of two equal messages, the one nearer to what came next was meant."""
        for index in reversed(range(len(self.matched) - 1)):
            own = self.hidden[self.matched[index]][1]
            between = range(self.matched[index], self.matched[index + 1])
            self.matched[index] = max(position for position in between if self.hidden[position][1] == own)
