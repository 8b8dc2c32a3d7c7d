"""Python client for a MemoryUI server."""

from memoryui_client._transport import configure
from memoryui_client.errors import (
    ClientError,
    ConflictError,
    MemorySessionDeduplicationError,
    MemorySpaceDeduplicationError,
)
from memoryui_client.events import Event, Revision
from memoryui_client.sessions import Session
from memoryui_client.spaces import MemorySpace, SpaceStatus

__all__ = [
    "ClientError",
    "ConflictError",
    "Event",
    "MemorySessionDeduplicationError",
    "MemorySpace",
    "MemorySpaceDeduplicationError",
    "Revision",
    "Session",
    "SpaceStatus",
    "configure",
]
