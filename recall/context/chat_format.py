"""Writes one turn of a conversation, whatever shape it was stored in, as OpenAI chat messages."""

import re
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.coerce import Json
from memoryui.lib.text import is_blank
from recall.context import chat_media
from recall.context.entries import Call, Entry, signature_paths
from sessions.messages import body_paths, signatures
from sessions.messages.contents import as_text, joined, result_text
from sessions.messages.parts import Attachment, Marker, Part, Reasoning, Text, ToolCall

_NAME = re.compile(r"[A-Za-z0-9_-]{1,64}")


@dataclass
class Step:
    """What a model said in one go, and the calls that it made with it."""

    parts: list[Part] = field(default_factory=list)
    calls: list[Call] = field(default_factory=list)

    @property
    def text(self) -> str:
        return _text_of(self.parts)


def spoken_messages(role: str, entry: Entry) -> list[Json]:
    """Return a user's or the system's message. Instructions that share a body with a user's words follow them."""
    parts = entry.message.parts
    others = [part for part in parts if isinstance(part, Text) and part.role not in ("", role)]
    own = [
        part for part in parts if isinstance(part, Attachment) or (isinstance(part, Text) and part.role in ("", role))
    ]
    content = _user_content(entry.event.body, own) if role == "user" else _text_of(own)
    messages = [{"role": role, "content": content, **_name_of(entry)}] if content else []
    if instructions := joined(others):
        messages.append({"role": "system", "content": instructions})
    return messages


def _user_content(body: Json, parts: list[Text | Attachment]) -> str | list[Json]:
    """Return a list of blocks if there are media that the format can hold, and else a text."""
    media = {part.path: chat_media.block_for(body, part) for part in parts if isinstance(part, Attachment)}
    if not any(media.values()):
        return _text_of(parts)
    blocks: list[Any] = []
    for is_media, run in groupby(parts, lambda part: bool(media.get(part.path))):
        if is_media:
            blocks += [media[part.path] for part in run]
        elif text := _text_of(list(run)):
            blocks.append({"type": "text", "text": text})
    return blocks


def _text_of(parts: list[Any]) -> str:
    """Return the words of some parts, then a placeholder for each attachment but the sound of those same words."""
    text = joined(part for part in parts if isinstance(part, Text))
    files = [part for part in parts if isinstance(part, Attachment) and not (text and part.path[-1:] == ("audio",))]
    return "\n\n".join(piece for piece in (text, *map(chat_media.placeholder, files)) if not is_blank(piece))


def _name_of(entry: Entry) -> Json:
    speaker = entry.message.speaker
    return {"name": speaker} if speaker != entry.event.emitter_id and _NAME.fullmatch(speaker) else {}


def steps_of(entries: list[Entry], calls: list[Call]) -> list[Step]:
    """Divide an assistant's turn into steps. One body may hold several: calls, results and what followed."""
    by_part = {id(call.part): call for call in calls}
    steps = [Step()]
    for part in (part for entry in entries for part in _in_spoken_order(entry)):
        starts_anew = isinstance(part, Text) or (isinstance(part, Marker) and part.label == "Step")
        if starts_anew and any(call.result_entry is call.entry for call in steps[-1].calls):
            steps.append(Step())
        if id(part) in by_part:
            steps[-1].calls.append(by_part[id(part)])
        else:
            steps[-1].parts.append(part)
    return steps


def _in_spoken_order(entry: Entry) -> list[Part]:
    """Return an entry's parts. Some clients keep calls and results beside the answer to which they led."""
    parts = entry.message.parts
    calls = [part for part in parts if isinstance(part, ToolCall)]
    texts = {part.path[:-2] for part in parts if isinstance(part, Text)}
    if any(call.result and call.path[:-1] not in texts for call in calls):
        return sorted(parts, key=lambda part: not isinstance(part, ToolCall))
    return parts


def assistant_messages(entries: list[Entry], calls: list[Call], used_ids: set[str]) -> list[Json]:
    """Return an assistant's turn, with each call's result after it. A call that has no result is left out."""
    signed = signature_paths(calls)
    positions = {call: position for position, call in enumerate(calls)}
    messages: list[Json] = []
    for step in steps_of(entries, calls):
        message = {"role": "assistant", "content": step.text or None, **_name_of(entries[0])}
        written = []
        results = []
        for call in step.calls:
            if call.result is None:
                continue
            call_id = call.unique_id(positions[call], used_ids)
            written.append(_tool_call(call_id, call.part))
            if call in signed:
                holder, path = signed[call]
                signature = body_paths.value_at(holder.entry.event.body, path)
                written[-1]["extra_content"] = {"google": {"thought_signature": signature}}
            results.append({"role": "tool", "tool_call_id": call_id, "content": result_text(call.result.content)})
        if not messages and sends_reasoning(entries, calls):
            message |= _reasoning(entries)
        if written:
            messages += [{**message, "tool_calls": written}, *results]
        elif step.text:
            messages.append(message)
    return messages


def final_answer(entries: list[Entry], calls: list[Call]) -> list[Json]:
    """Return what the assistant said after its last call, as a list of one message or none."""
    last = steps_of(entries, calls)[-1]
    calls_a_tool = any(not _holds_the_text(call.part, last) for call in last.calls)
    if calls_a_tool or not last.text:
        return []
    return [{"role": "assistant", "content": last.text, **_name_of(entries[0])}]


def _holds_the_text(call: ToolCall, step: Step) -> bool:
    """Whether a call only wraps the answer, as a Dynamiq agent's last one does."""
    return bool(call.path) and any(part.path[: len(call.path)] == call.path for part in step.parts)


def sends_reasoning(entries: list[Entry], calls: list[Call]) -> bool:
    """Whether a turn needs its reasoning: for its calls, or because later signatures depend on its own."""
    parts = ((entry, part) for entry in entries for part in entry.message.parts if isinstance(part, Reasoning))
    is_signed = any(part.is_signed and part.path not in entry.expired for entry, part in parts)
    return is_signed or any(call.result for call in calls)


def _reasoning(entries: list[Entry]) -> Json:
    fields: Json = {}
    for entry in entries:
        fields |= signatures.chat_reasoning(body_paths.without(entry.event.body, entry.expired))
    return fields


def _tool_call(call_id: str, call: ToolCall) -> Json:
    name = call.name or "tool"
    if call.is_custom:
        return {"id": call_id, "type": "custom", "custom": {"name": name, "input": as_text(call.arguments)}}
    arguments = call.arguments if isinstance(call.arguments, str) else exact_json.dumps(call.arguments or {})
    return {"id": call_id, "type": "function", "function": {"name": name, "arguments": arguments or "{}"}}
