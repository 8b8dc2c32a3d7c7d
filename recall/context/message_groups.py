"""Converts events to OpenAI chat messages, in groups that keep each tool call with its results."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.text import is_blank
from sessions.messages import parser
from sessions.messages.contents import as_text
from sessions.messages.parts import Attachment, Text, ToolCall, ToolResult
from sessions.models import Event

_NAME = re.compile(r"[A-Za-z0-9_-]{1,64}")
_USER_BLOCKS = ("text", "image_url", "input_audio", "file")

Message = dict[str, Any]


def estimate_tokens(text: str) -> int:
    """Estimate a text's tokens, at four characters each."""
    return math.ceil(len(text) / 4)


def message_tokens(message: Message) -> int:
    """Estimate the tokens of a chat message's content and tool calls."""
    calls = [call["function"]["name"] + call["function"]["arguments"] for call in message.get("tool_calls", ())]
    return estimate_tokens("".join([as_text(message["content"]), *calls]))


@dataclass
class MessageGroup:
    """One message with its tool calls and their results. A prompt gets all of it or none."""

    role: str
    events: list[Event]
    text: Any  # A string, or a user's content blocks.
    name: str = ""
    calls: list[ToolCall] = field(default_factory=list)
    results: dict[int, str] = field(default_factory=dict)  # By the call's place in `calls`.

    @property
    def sequence(self) -> int:
        return self.events[0].sequence

    def chat(self, used_ids: set[str] | None = None) -> list[Message]:
        """Return the group as OpenAI chat messages.

        A call that has no result is left out. `used_ids` keeps ids unique, which logs often do not.
        """
        used_ids = set() if used_ids is None else used_ids
        message: Message = {"role": self.role, "content": self.text}
        if self.name:
            message["name"] = self.name
        calls = []
        answers = []
        for position, content in sorted(self.results.items()):
            call = self.calls[position]
            call_id = call.id
            if call_id in used_ids or call_id.startswith("name:"):
                call_id = f"call_{self.sequence}_{position}"
            while call_id in used_ids:
                call_id += "_"
            used_ids.add(call_id)
            arguments = call.arguments if isinstance(call.arguments, str) else exact_json.dumps(call.arguments or {})
            calls.append(
                {"id": call_id, "type": "function", "function": {"name": call.name or "tool", "arguments": arguments}}
            )
            answers.append({"role": "tool", "tool_call_id": call_id, "content": content})
        if not calls:
            return [message] if self.text else []
        if self.answers_after_its_calls:
            return [{"role": "assistant", "content": None, "tool_calls": calls}, *answers, message]
        return [{**message, "content": self.text or None, "tool_calls": calls}, *answers]

    @property
    def answers_after_its_calls(self) -> bool:
        """Whether the text follows the calls: some clients keep calls, results and answer in one event."""
        return bool(self.text) and any(call.result for call in self.calls)

    @property
    def size(self) -> tuple[int, int]:
        """The number of chat messages and of tokens."""
        chat = self.chat()
        return len(chat), sum(map(message_tokens, chat))


def group_messages(events: Iterable[Event]) -> list[MessageGroup]:
    """Group events that are in order. A result without its call is left out, as is all that a chat has no role for."""
    groups: list[MessageGroup] = []
    waiting: dict[str, list[tuple[MessageGroup, int]]] = {}
    for event in events:
        message = parser.read(event, event.body)
        for result in (part for part in message.parts if isinstance(part, ToolResult)):
            if waiting.get(result.call_id):
                group, position = waiting[result.call_id].pop(0)
                group.results[position] = as_text(result.content)
                if event not in group.events:
                    group.events.append(event)
        if message.role in ("user", "assistant", "system") and event.type != "status":
            group = _start_group(event, message)
            groups.append(group)
            waiting |= {call.id: [] for call in group.calls}  # A newer call takes over an id.
            for position, call in enumerate(group.calls):
                if call.result:
                    group.results[position] = as_text(call.result.content)
                else:
                    waiting[call.id].append((group, position))
    return [group for group in groups if group.text or group.results]


def _start_group(event: Event, message: parser.Message) -> MessageGroup:
    text: Any = "\n\n".join(p.text for p in message.parts if isinstance(p, Text) and not is_blank(p.text))
    blocks = event.body.get("content")
    has_media = message.role == "user" and any(isinstance(part, Attachment) for part in message.parts)
    if has_media and isinstance(blocks, list) and all(map(_is_chat_block, blocks)):
        text = blocks
    name = message.speaker if message.speaker != event.emitter_id and _NAME.fullmatch(message.speaker) else ""
    calls = [part for part in message.parts if isinstance(part, ToolCall) and message.role == "assistant"]
    return MessageGroup(message.role, [event], text, name, calls)


def _is_chat_block(block: Any) -> bool:
    return isinstance(block, dict) and block.get("type") in _USER_BLOCKS and block["type"] in block


def without_trace(groups: list[MessageGroup]) -> list[MessageGroup]:
    """Keep only what the user said, and the last thing that the assistant said in reply to it."""
    kept: list[MessageGroup] = []
    for group in groups:
        if group.role == "user":
            kept.append(group)
        elif group.role == "assistant" and group.text and (not group.calls or group.answers_after_its_calls):
            answer = MessageGroup("assistant", group.events[:1], group.text, group.name)
            if kept and kept[-1].role == "assistant":
                kept.pop()
            kept.append(answer)
    return kept
