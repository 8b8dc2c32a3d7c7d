"""Helpers for LangGraph's identifiers: hashed keys, checkpoint ids, channel versions and ranges of record numbers."""

import hashlib
import json
import secrets
from collections.abc import Iterable
from typing import Any
from uuid import UUID

Ranges = list[list[int]]  # Each is a start, and the number to stop before.
_TICKS_AT_1970 = 0x01B21DD213814000


def key_of(*parts: Any) -> UUID:
    """Hash several values into one key of a fixed size."""
    return UUID(bytes=hashlib.sha256(json.dumps([str(part) for part in parts]).encode()).digest()[:16])


def expanded(ranges: Ranges) -> list[int]:
    """Return every number in the ranges, in order."""
    return [number for start, stop in ranges for number in range(start, stop)]


def as_ranges(numbers: Iterable[int]) -> Ranges:
    """Compress numbers into ranges, keeping their order: 0, 1, 2, 7 gives [[0, 3], [7, 8]]."""
    ranges: Ranges = []
    for number in numbers:
        if ranges and ranges[-1][1] == number:
            ranges[-1][1] += 1
        else:
            ranges.append([number, number + 1])
    return ranges


def ticks_of(checkpoint_id: str) -> int | None:
    """Return the time in a version 6 UUID, in ticks of 100 ns since 1582. None for any other id."""
    try:
        number = UUID(checkpoint_id)
    except ValueError:
        return None
    is_plain = str(number) == checkpoint_id and number.version == 6
    return (number.int >> 80) << 12 | (number.int >> 64) & 0xFFF if is_plain else None


def ticks_at(seconds: float) -> int:
    """Convert seconds since 1970 to ticks."""
    return int(seconds * 10**7) + _TICKS_AT_1970


def id_at(ticks: int) -> str:
    """Return a new checkpoint id, a version 6 UUID, with this time."""
    return str(UUID(int=(ticks >> 12) << 80 | 6 << 76 | (ticks & 0xFFF) << 64 | 1 << 63 | secrets.randbits(62)))


def next_version(current: Any) -> str:
    """Return a channel's next version. Its random part keeps the versions of two branches apart."""
    return f"{int(str(current or 0).partition('.')[0]) + 1:032}.{secrets.token_hex(6)}"
