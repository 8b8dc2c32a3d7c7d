"""Turns prompts and answers into plain texts, one for each memory, summary and message, for a person to compare."""

from collections import Counter
from dataclasses import dataclass

from memories.models import Memory
from memoryui.lib import exact_json
from memoryui.lib.coerce import Json
from recall.context.message_groups import MessageGroup
from sessions.messages.blocks import parsed
from sessions.messages.parser import Message, message_of
from sessions.messages.parts import Attachment, Reasoning, Text, ToolCall
from workbench.replay.prompts import Prompt

_LABELS = {"user": "User", "assistant": "Assistant", "system": "System", "tool": "Tool result"}


@dataclass(frozen=True)
class Turn:
    """One piece of a prompt. Its `key` is the same in both prompts, and sorts as a prompt is read."""

    key: tuple[int, int, str, int]
    label: str
    text: str
    sequence: int | None = None
    memory: Memory | None = None


def of_prompt(prompt: Prompt) -> list[Turn]:
    """Return a prompt's pieces in the order in which the model reads them."""
    context = prompt.context
    turns = [turn for group in prompt.system_prompts for turn in _of_group(group, section=0)]
    turns += [Turn((1, 0, str(each.id), 0), "Memory", each.content, memory=each) for each in context.memories]
    if context.summary:
        turns.append(Turn((2, 0, "", 0), "Summary", context.summary.text))
    return turns + [turn for group in context.groups for turn in _of_group(group, section=3)]


def _of_group(group: MessageGroup, section: int) -> list[Turn]:
    holders = iter(call.result_entry for call in group.answered)
    seen: Counter[str] = Counter()
    turns = []
    for message in group.chat():
        role = message["role"]
        holder = next(holders, None) if role == "tool" else None
        text = _readable(message["content"]) if role == "tool" else text_of(message_of(message), with_reasoning=True)
        sequence = holder.event.sequence if holder else group.sequence
        turns.append(Turn((section, group.sequence, role, seen[role]), _LABELS[role], text, sequence))
        seen[role] += 1
    return turns


def text_of(message: Message, *, with_reasoning: bool = False) -> str:
    """Return a message's words, with a line for each tool call and each file."""
    lines = []
    for part in message.parts:
        if isinstance(part, Text):
            lines.append(part.text)
        elif isinstance(part, ToolCall):
            lines.append(call_line(part))
        elif isinstance(part, Attachment):
            lines.append(f"[{part.label}]")
        elif isinstance(part, Reasoning) and part.text and with_reasoning:
            lines.append(f"[Reasoning] {part.text}")
    return "\n".join(filter(None, lines))


def call_line(call: ToolCall) -> str:
    """Return a call as its tool's name with its arguments in brackets."""
    return f"{call.name}({_readable(call.arguments or {})})"


def _readable(value: str | Json) -> str:
    """Return a text as it is, and JSON on one line with its escapes resolved."""
    value = parsed(value)
    return value if isinstance(value, str) else exact_json.dumps(value)
