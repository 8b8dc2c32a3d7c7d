"""Events as OpenAI chat messages, in units that are given whole or not at all: a tool call stays with its results."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.text import is_blank
from sessions.messages import parser
from sessions.models import Event

_NAME = re.compile(r"[A-Za-z0-9_-]{1,64}")
_USER_BLOCKS = ("text", "image_url", "input_audio", "file")

Message = dict[str, Any]


def tokens_in(text: str) -> int:
    return math.ceil(len(text) / 4)


def message_tokens(message: Message) -> int:
    calls = [call["function"]["name"] + call["function"]["arguments"] for call in message.get("tool_calls", ())]
    return tokens_in("".join([parser.as_text(message["content"]), *calls]))


@dataclass
class MessageGroup:
    role: str
    events: list[Event]
    text: Any  # A string, or a user's content blocks.
    name: str = ""
    calls: list[parser.ToolCall] = field(default_factory=list)
    results: dict[int, str] = field(default_factory=dict)  # By the call's place in `calls`.

    @property
    def sequence(self) -> int:
        return self.events[0].sequence

    def chat(self, used_ids: set[str] | None = None) -> list[Message]:
        """A call that has no result is left out. `used_ids` keeps ids unique, which logs often do not."""
        used_ids = set() if used_ids is None else used_ids
        said: Message = {"role": self.role, "content": self.text, **({"name": self.name} if self.name else {})}
        calls = []
        answers = []
        for place, content in sorted(self.results.items()):
            call = self.calls[place]
            call_id = (
                call.id
                if call.id not in used_ids and not call.id.startswith("name:")
                else f"call_{self.sequence}_{place}"
            )
            while call_id in used_ids:
                call_id += "_"
            used_ids.add(call_id)
            arguments = call.arguments if isinstance(call.arguments, str) else exact_json.dumps(call.arguments or {})
            calls.append(
                {"id": call_id, "type": "function", "function": {"name": call.name or "tool", "arguments": arguments}}
            )
            answers.append({"role": "tool", "tool_call_id": call_id, "content": content})
        if not calls:
            return [said] if self.text else []
        if self.answers_after_its_calls:
            return [{"role": "assistant", "content": None, "tool_calls": calls}, *answers, said]
        return [{**said, "content": self.text or None, "tool_calls": calls}, *answers]

    @property
    def answers_after_its_calls(self) -> bool:
        """Some clients keep a whole turn in one event: the calls with their results, and the answer."""
        return bool(self.text) and any(call.result for call in self.calls)

    @property
    def size(self) -> tuple[int, int]:
        """In messages and in tokens."""
        chat = self.chat()
        return len(chat), sum(map(message_tokens, chat))


def units_of(events: Iterable[Event]) -> list[MessageGroup]:
    """From events in order. A result without its call is left out, as is all that a chat has no role for."""
    units: list[MessageGroup] = []
    waiting: dict[str, list[tuple[MessageGroup, int]]] = {}
    for event in events:
        message = parser.read(event, event.body)
        for result in (part for part in message.parts if isinstance(part, parser.ToolResult)):
            if waiting.get(result.call_id):
                unit, place = waiting[result.call_id].pop(0)
                unit.results[place] = parser.as_text(result.content)
                unit.events += [] if event in unit.events else [event]
        if message.role in ("user", "assistant", "system") and event.type != "status":
            units.append(unit := _unit(event, message))
            waiting |= {call.id: [] for call in unit.calls}  # A newer call takes over an id.
            for place, call in enumerate(unit.calls):
                if call.result:
                    unit.results[place] = parser.as_text(call.result.content)
                else:
                    waiting[call.id].append((unit, place))
    return [unit for unit in units if unit.text or unit.results]


def _unit(event: Event, message: parser.Message) -> MessageGroup:
    text: Any = "\n\n".join(p.text for p in message.parts if isinstance(p, parser.Text) and not is_blank(p.text))
    blocks = event.body.get("content")
    has_media = message.role == "user" and any(isinstance(part, parser.Attachment) for part in message.parts)
    if has_media and isinstance(blocks, list) and all(map(_is_chat_block, blocks)):
        text = blocks
    name = message.speaker if message.speaker != event.emitter_id and _NAME.fullmatch(message.speaker) else ""
    calls = [part for part in message.parts if isinstance(part, parser.ToolCall) and message.role == "assistant"]
    return MessageGroup(message.role, [event], text, name, calls)


def _is_chat_block(block: Any) -> bool:
    return isinstance(block, dict) and block.get("type") in _USER_BLOCKS and block["type"] in block


def without_trace(units: list[MessageGroup]) -> list[MessageGroup]:
    """What the user said, and the last thing that the assistant said in reply to it."""
    kept: list[MessageGroup] = []
    for unit in units:
        if unit.role == "user":
            kept.append(unit)
        elif unit.role == "assistant" and unit.text and (not unit.calls or unit.answers_after_its_calls):
            answer = MessageGroup("assistant", unit.events[:1], unit.text, unit.name)
            kept[len(kept) - bool(kept and kept[-1].role == "assistant") :] = [answer]
    return kept
