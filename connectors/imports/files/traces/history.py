"""Merges the LLM calls of one conversation into its turns, so that a message that every call repeats is there once."""

from collections import Counter
from dataclasses import dataclass

from connectors.imports.conversation import Turn
from connectors.imports.files.formats import injected
from memoryui.lib.coerce import Json, parse_time
from sessions.identity import fingerprint
from sessions.messages.blocks import parsed
from sessions.messages.contents import as_text
from sessions.messages.parser import message_of
from sessions.messages.parts import Attachment, Reasoning, ToolCall, ToolResult, Unknown


@dataclass(frozen=True)
class Call:
    """One request to a model, and its reply. Times are Unix times."""

    inputs: list[Json]
    outputs: list[Json]
    started: float | None = None
    ended: float | None = None


@dataclass(frozen=True)
class Said:
    """A message, with hashes of what it says that hold in whichever shape it is repeated."""

    body: Json
    role: str
    hashes: tuple[str, ...]


def said_in(body: Json) -> Said:
    """Hash a message's words, calls and results. Reasoning counts only alone, since it is often not sent back."""
    message = message_of(body)
    pieces: list[object] = [[message.role, "".join(message.own_text.split())]] if message.own_text else []
    for part in message.parts:
        if isinstance(part, ToolCall):
            pieces.append(["call", part.id, parsed(part.arguments) if part.id.startswith("name:") else None])
        elif isinstance(part, ToolResult):
            has_id = part.call_id and not part.call_id.startswith("name:")
            pieces.append(["result", part.call_id, None if has_id else as_text(part.content)])
    if not pieces:
        for part in message.parts:
            if isinstance(part, Reasoning | Attachment | Unknown):
                pieces.append([part.kind, *(getattr(part, name, None) for name in ("text", "url", "data", "value"))])
    return Said(body, message.role, tuple(map(fingerprint, pieces)))


class History:
    """The turns of one conversation. Add its traces in the order of their times."""

    def __init__(self) -> None:
        self._turns: list[Turn] = []
        self._counts: Counter[str] = Counter()  # How often the turns hold each hash.
        self._requests: set[str] = set()
        self._in_trace: set[str] = set()

    def turns(self) -> list[Turn]:
        return list(injected.after_results(self._turns))

    def add_trace(self, calls: list[Call]) -> None:
        """Add the calls that were made for one request of the user.

        A later call with no history and other instructions than the first is a helper's, such as a sub-agent's or
        one that writes a title. The program wrote its prompt.
        """
        self._in_trace = set()
        first_instructions = None
        for call in calls:
            inputs = [said for said in map(said_in, call.inputs) if said.hashes]
            instructions = [said.hashes for said in inputs if said.role == "system"]
            has_history = any(said.role == "assistant" for said in inputs)
            is_helper = first_instructions not in (None, instructions) and not has_history
            if first_instructions is None and any(said.role == "user" for said in inputs):
                first_instructions = instructions
            self._add_call(call, inputs, is_helper=is_helper)

    def _add_call(self, call: Call, inputs: list[Said], *, is_helper: bool) -> None:
        in_call: Counter[str] = Counter()
        request = fingerprint([said.hashes for said in inputs])
        is_regenerated = request in self._requests and any(said.role == "assistant" for said in inputs)
        self._requests.add(request)
        asks_anew = False
        for said in inputs:
            in_call.update(said.hashes)
            # A call may send only the end of the history, so its last words are new even if they were said before.
            is_prompt = said is inputs[-1] and said.role == "user" and not is_regenerated
            if self._exceeds(said, in_call) or (is_prompt and not self._in_trace.issuperset(said.hashes)):
                body = injected.as_system(said.body) if is_helper and said.role == "user" else said.body
                self._append(said, body, call.started)
                asks_anew = asks_anew or said.role != "system"
        self._in_trace.update(in_call)
        for said in map(said_in, call.outputs):
            in_call.update(said.hashes)
            if said.hashes and (asks_anew or self._exceeds(said, in_call)):
                self._append(said, said.body, call.ended or call.started)

    def _exceeds(self, said: Said, in_call: Counter[str]) -> bool:
        """Return whether a call has by now held the message more often than the turns do."""
        return any(in_call[each] > self._counts[each] for each in said.hashes)

    def _append(self, said: Said, body: Json, time: float | None) -> None:
        self._counts.update(said.hashes)
        self._turns.append(Turn(body, outside_id=fingerprint(said.hashes), occurred_at=parse_time(time)))
