"""Stable hashes that identify a conversation from outside, and the participant of one that names nobody."""

import hashlib
from typing import Any

from memoryui.lib import exact_json


def fingerprint(value: Any) -> str:
    """Hash a JSON value. Spacing and key order make no difference, so a file that was saved again has the same hash."""
    return hashlib.sha256(exact_json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def fingerprints_of_beginnings(items: list[Any]) -> list[str]:
    """The fingerprints of `items[:1]`, `items[:2]` and so on, short of the whole list, in one pass."""
    found = []
    running = hashlib.sha256()
    for position, item in enumerate(items[:-1]):
        running.update(b"," if position else b"[")
        running.update(exact_json.dumps(item, sort_keys=True).encode())
        closed = running.copy()
        closed.update(b"]")
        found.append(closed.hexdigest()[:32])
    return found


ANONYMOUS = "anonymous-[0-9a-f]{12}"


def anonymous_in(conversation: Any) -> str:
    """Return the made-up participant id for a conversation that names nobody."""
    return f"anonymous-{fingerprint(conversation)[:12]}"


MAX_PARTICIPANT = 255
