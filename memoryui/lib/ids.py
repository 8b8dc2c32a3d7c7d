import os
import time
from uuid import UUID

from memoryui.lib.errors import NotFound


def ordered_uuid() -> UUID:
    """A version 7 UUID. New ones sort last, which keeps inserts at the end of a large index."""
    random = int.from_bytes(os.urandom(10)) & ~(0xF << 76) & ~(0x3 << 62)
    return UUID(int=(time.time_ns() // 1_000_000) << 80 | 0x7 << 76 | 0x2 << 62 | random)


def parse_id(value: str | UUID, missing: str) -> UUID:
    """A malformed id names nothing, so it gets the same answer as an unknown one."""
    try:
        return value if isinstance(value, UUID) else UUID(value)
    except ValueError:
        raise NotFound(missing) from None
