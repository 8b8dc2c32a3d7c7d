"""Turns prompts and answers into plain texts, one for each memory, summary and message, for a person to compare."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from memories.models import Memory
from memoryui.lib import exact_json
from recall.context.message_groups import MessageGroup
from sessions.messages.blocks import parsed
from sessions.messages.parser import message_of
from sessions.messages.parts import Attachment, Part, Reasoning, Text, ToolCall
from sessions.models import Event
from workbench.replay.prompts import Prompt

_OPENING, _MEMORIES, _SUMMARY, _CONVERSATION = range(4)  # The sections of a prompt.
_LABELS = {"user": "User", "assistant": "Assistant", "system": "System", "tool": "Tool result"}


@dataclass(frozen=True)
class Turn:
    """One piece of a prompt. Its `key` is the same in both prompts, and sorts as a prompt is read."""

    key: tuple[int, int, str, int]
    label: str
    text: str
    passages: list[Any]  # Its texts, its calls' arguments or its result, each as a text or as JSON.
    event: Event | None = None
    memory: Memory | None = None

    @property
    def noun(self) -> str:
        return "message" if self.event else self.label.lower()


def of_prompt(prompt: Prompt) -> list[Turn]:
    """Return a prompt's pieces in the order in which the model reads them."""
    context = prompt.context
    turns = [turn for group in prompt.system_prompts for turn in _of_group(group, _OPENING)]
    for memory in context.memories:
        turns.append(Turn((_MEMORIES, 0, str(memory.id), 0), "Memory", memory.content, [memory.content], memory=memory))
    if context.summary:
        turns.append(Turn((_SUMMARY, 0, "", 0), "Summary", context.summary.text, [context.summary.text]))
    return turns + [turn for group in context.groups for turn in _of_group(group, _CONVERSATION)]


def _of_group(group: MessageGroup, section: int) -> list[Turn]:
    result_entries = iter(call.result_entry for call in group.answered)
    seen: Counter[str] = Counter()
    turns = []
    for message in group.chat():
        role = message["role"]
        entry = group.entries[0]
        if role == "tool":
            entry = next(result_entries, None) or entry
            pieces = [(_readable(message["content"]), message["content"])]
        else:
            pieces = [piece for part in message_of(message).parts if (piece := _piece_of(part))]
        text = "\n".join(line for line, _ in pieces)
        key = (section, group.sequence, role, seen[role])
        turns.append(Turn(key, _LABELS[role], text, [passage for _, passage in pieces], entry.event))
        seen[role] += 1
    return turns


def _piece_of(part: Part) -> tuple[str, Any] | None:
    """Return a part's line for a person to read, and the passage that it stands for."""
    if isinstance(part, Text) and part.text:
        return part.text, part.text
    if isinstance(part, ToolCall):
        return call_line(part), part.arguments
    if isinstance(part, Attachment):
        return f"[{part.label}]", ""
    if isinstance(part, Reasoning) and part.text:
        return f"[Reasoning] {part.text}", part.text
    return None


def call_line(call: ToolCall) -> str:
    """Return a call as its tool's name with its arguments in brackets."""
    return f"{call.name}({_readable(call.arguments or {})})"


def _readable(value: Any) -> str:
    """Return a text as it is, and JSON on one line with its escapes resolved."""
    value = parsed(value)
    if isinstance(value, str):
        return value
    return " ".join(line.strip() for line in exact_json.dumps(value, indent=1).split("\n"))
