"""The pieces that a prompt is made of: an event with what it says, and a tool call with its result."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

from sessions.messages import signatures
from sessions.messages.parser import Message
from sessions.messages.parts import Path, ToolCall, ToolResult
from sessions.models import Event

MAX_CALL_ID = 40  # OpenAI's chat API refuses a longer one.


@dataclass(eq=False)
class Entry:
    """An event, and what its body says."""

    event: Event
    message: Message
    expired: set[Path] = field(default_factory=set)  # Signatures that this prompt must not hold.

    @cached_property
    def signatures(self) -> list[signatures.Signature]:
        return signatures.find(self.event.body, self.message) if self.message.role == "assistant" else []


@dataclass(eq=False)
class Call:
    """A call that the agent had to answer, and its result once that is found."""

    entry: Entry
    part: ToolCall
    result: ToolResult | None = None
    result_entry: Entry | None = None

    @property
    def has_id(self) -> bool:
        return not self.part.id.startswith("name:")

    def unique_id(self, position: int, used: set[str], max_length: int = MAX_CALL_ID) -> str:
        """Return the call's id, or a new one if it has none or that is too long or in `used`. Adds it to `used`."""
        call_id = self.part.id
        if call_id in used or not self.has_id:
            call_id = f"call_{self.entry.event.sequence}_{position}"
        while call_id in used or len(call_id) > max_length:
            call_id = "call_" + hashlib.sha256(call_id.encode()).hexdigest()[:24]
        used.add(call_id)
        return call_id


def signature_paths(calls: list[Call]) -> dict[Call, tuple[Call, Path]]:
    """Return, for each answered call that is to carry a signature of Google's, the call that has it and its path.

    Google signs only the first of parallel calls. If that one is left out, the next takes its signature.
    """
    found = {}
    spare = None
    for call in calls:
        path = signatures.of_call(call.entry.event.body, call.part)
        if path and path not in call.entry.expired:
            spare = (call, path)
        if call.result and spare:
            found[call] = spare
            spare = None
    return found
