from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

from memoryui_client._fields import Remote
from memoryui_client._transport import connection


@dataclass
class Erasure(Remote):
    """A receipt. `state` is removing, while all of it is hidden already, or done."""

    id: str
    memory_space_id: str
    state: str
    counts: dict[str, int]
    requested_by: str
    requested_at: datetime
    finished_at: datetime | None

    @classmethod
    def get(cls, memory_space_id: str, erasure_id: str) -> Erasure:
        server = connection()
        return cls._read(server, server.call("GET", memory_space_id, "erasures", erasure_id))

    def wait(self, timeout: float = 300.0) -> Erasure:
        """Returns once it is done. Raises TimeoutError otherwise."""
        self._poll(lambda: self.state == "done", timeout, self.memory_space_id, "erasures", self.id)
        return self
