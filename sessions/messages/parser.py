"""Reads an event's body into a `Message`. Everything that needs to know what a body says comes through here.

`shapes/` has a reader for each provider's blocks, and `parts` the types that they give.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.coerce import Json, dict_or_empty
from memoryui.lib.text import clean, is_blank
from sessions.messages import blocks, envelopes
from sessions.messages.contents import as_text, joined, read_blocks, result_text
from sessions.messages.filter_fields import labels_of
from sessions.messages.parts import Marker, Part, Path, Reasoning, Text, ToolCall, ToolResult, Unknown, Usage
from sessions.messages.shapes import READERS, openai_chat, pydantic_ai
from sessions.messages.truncation import clipped
from sessions.models import Event, EventContent

ROLES = {"human": "user", "ai": "assistant", "model": "assistant", "developer": "system", "function": "tool"}
DERIVED_COLUMNS = (
    "role",
    "speaker",
    "text",
    "own_length",
    "has_more_than_text",
    "call_ids",
    "result_ids",
    "tokens",
    "labels",
    "clipped_json",
)
_CONTENT_KEYS = ("content", "text", "message", "parts", "blocks", "output", "refusal")
_PLAIN_CALLS = ("tool_use", "server_tool_use", "tool_call", "function_call")
_MAX_ROLE = 40
_BLANK_EVENT = Event(type="message", emitter_type="agent")


@dataclass(frozen=True)
class Message:
    role: str
    speaker: str
    parts: list[Part]
    shape: str = openai_chat.NAME  # The reader that knew its blocks. Plain texts look alike in most shapes.
    model: str = ""
    usage: Usage | None = None

    @property
    def own_text(self) -> str:
        """What the message's own speaker said, without the words of a tool or a system prompt in the same body."""
        return joined(part for part in self.parts if isinstance(part, Text) and part.role in ("", self.role))

    @property
    def text(self) -> str:
        """All the words: `own_text` first, then those of other speakers, then what tools returned."""
        return self.text_after(self.own_text)

    def text_after(self, own_text: str) -> str:
        """Return `text`, for a caller that has `own_text` at hand."""
        if len(self.parts) == 1 and own_text:  # Most messages are one text of their own speaker's.
            return "" if is_blank(own_text) else own_text
        others = joined(part for part in self.parts if isinstance(part, Text) and part.role not in ("", self.role))
        results = [result_text(part.content) for part in self.parts if isinstance(part, ToolResult)]
        return "\n\n".join(piece for piece in (own_text, others, *results) if not is_blank(piece))

    @property
    def is_understood(self) -> bool:
        """Whether a reader knew every block."""
        return not any(isinstance(part, Unknown) for part in self.parts)


def read(event: EventContent, body: Json) -> Message:
    """Return what a body says. The event gives the role and the speaker where the body does not."""
    inner = envelopes.unwrap(body)
    role = _role(event, inner)
    if role != "tool" and isinstance(body.get("content"), str) and body.keys() <= {"role", "content"}:
        # Most messages are this plain, and an append waits for this function.
        return Message(role, event.emitter_id or "", [Text(body["content"], ("content",))])
    shapes: set[str] = set()
    parts = _parts(inner.message, inner.path, role, shapes)
    if envelopes.is_adk_bookkeeping(body):
        parts = [Marker("Change of state")]
    if not parts and body and "content" not in inner.message and not _has_empty_content(inner.message):
        parts = [Unknown(body)]
    parts = _with_hosted_results_folded(parts, role)
    # An item's `name` is its tool's.
    name = "" if _is_single_item(inner.message, parts) else blocks.short(inner.message.get("name"))
    return Message(
        _role_by_parts(role, parts, is_stated="role" in inner.message),
        name or event.emitter_id or "",
        parts,
        shape=next((each for each, _ in READERS if each in shapes), openai_chat.NAME),
        model=envelopes.model_of(body, inner.message),
        usage=envelopes.usage_of(body, inner.message),
    )


def message_of(body: Json) -> Message:
    """Return what a body says that is not in an event yet. Without a role, it counts as the agent's."""
    return read(_BLANK_EVENT, body)


def derive(event: Event, body: Json) -> None:
    """Fill an event's `DERIVED_COLUMNS`, and its size."""
    message = read(event, body)
    event.role = clean(message.role)
    event.speaker = clean(message.speaker)
    own_text = message.own_text
    event.text = clean(message.text_after(own_text))
    own_length = len(clean(own_text))
    event.own_length = own_length if own_length < len(event.text) else None
    event.has_more_than_text = any(isinstance(part, ToolCall | Unknown) for part in message.parts)
    calls = [part for part in message.parts if isinstance(part, ToolCall)]
    event.call_ids = [call.id for call in calls if call.result is None]
    event.result_ids = [part.call_id for part in message.parts if isinstance(part, ToolResult)]
    content = body.get("content")
    counted = event.text or (as_text(content) if isinstance(content, dict) else "")
    event.tokens = math.ceil(len(counted) / 4)
    event.size = len(event.body_json.encode())
    event.labels = labels_of(body)
    short = clipped(body, event.size)
    event.clipped_json = None if short is None else exact_json.dumps(short)


def is_in_progress(body: Json) -> bool:
    """Whether a streaming client says that it will rewrite the body."""
    return body.get("in_progress") is True


def _role(event: EventContent, inner: envelopes.Unwrapped) -> str:
    role = blocks.type_of(inner.message, "role") or inner.role or pydantic_ai.role_of(inner.message)
    if not role and event.type == "tool_output":
        return "tool"
    role = role or {"agent": "assistant"}.get(event.emitter_type, event.emitter_type)
    return ROLES.get(role, role)[:_MAX_ROLE]


def _role_by_parts(role: str, parts: list[Part], *, is_stated: bool) -> str:
    """Return who really speaks. Many providers send a tool's result under the user's role."""
    spoken = [part for part in parts if not isinstance(part, Marker)]
    if not spoken:
        return role
    if all(isinstance(part, ToolResult) and not part.is_hosted for part in spoken):
        return "tool"
    if not is_stated and all(isinstance(part, ToolCall | Reasoning) for part in spoken):
        return "assistant"
    is_by_others = [
        isinstance(part, ToolResult) or (isinstance(part, Text) and part.role == "system") for part in spoken
    ]
    if role == "user" and all(is_by_others):
        return "tool" if any(isinstance(part, ToolResult) for part in spoken) else "system"
    return role


def _parts(message: Json, path: Path, role: str, shapes: set[str]) -> list[Part]:
    if item := _single_item(message, path, shapes):
        return [item]
    content = _content(message, path, shapes)
    if role == "tool" and not any(isinstance(part, ToolResult) for part in content):
        return [openai_chat.read_tool_message(message, path)]
    if answer := openai_chat.read_final_answer(message, path):
        content = [answer]
    # LangChain repeats the content's calls beside it. It and LlamaIndex may keep calls among their extras instead.
    in_content = {part.id for part in content if isinstance(part, ToolCall)}
    extras = dict_or_empty(message.get("additional_kwargs"))
    extras_path = (*path, "additional_kwargs")
    calls = list(openai_chat.read_calls(message, path)) or list(openai_chat.read_calls(extras, extras_path))
    return [
        *openai_chat.read_reasoning(message, path),
        *openai_chat.read_reasoning(extras, extras_path),
        *content,
        *(call for call in calls if call.id not in in_content),
        *openai_chat.read_attachments(message, path),
    ]


def _single_item(message: Json, path: Path, shapes: set[str]) -> Part | None:
    """Read a body that is itself one call, result or piece of reasoning, as the Responses API's items are."""
    if "role" in message or not (blocks.type_of(message) or "part_kind" in message):
        return None
    met: set[str] = set()
    parts = read_blocks(message, path, met)
    if len(parts) != 1 or not isinstance(parts[0], ToolCall | ToolResult | Reasoning | Marker):
        return None
    # An application's own event, such as {"type": "phone_call", "text": "..."}, may look like an item by chance.
    has_words = any(isinstance(message.get(key), str) and message[key] for key in ("content", "text", "message"))
    if has_words and not isinstance(parts[0], ToolResult) and blocks.type_of(message) not in _PLAIN_CALLS:
        return None
    shapes |= met
    return parts[0]


def _is_single_item(message: Json, parts: list[Part]) -> bool:
    return "role" not in message and len(parts) == 1 and isinstance(parts[0], ToolCall) and not parts[0].path


def _is_empty(content: Any) -> bool:
    return content in (None, []) or (isinstance(content, str) and is_blank(content))


def _has_empty_content(message: Json) -> bool:
    return any(message.get(key) == [] for key in ("parts", "blocks"))


def _content(message: Json, path: Path, shapes: set[str]) -> list[Part]:
    """Read the first key that holds something. Clients often leave an empty `content` beside the real one."""
    present = [key for key in _CONTENT_KEYS if message.get(key) is not None]
    filled = [key for key in present if not _is_empty(message[key])]
    spoken = openai_chat.read_audio_reply(message, path)
    if spoken and not filled:
        return spoken
    if not present:
        return []
    key = (filled or present)[0]
    parts = read_blocks(message[key], (*path, key), shapes)
    if key != "parts" and isinstance(message[key], str) and isinstance(message.get("parts"), list):
        # The AI SDK before version 5 repeats the text of its parts as `content`.
        beside = read_blocks(message["parts"], (*path, "parts"), shapes)
        parts += [part for part in beside if not isinstance(part, Text | Unknown)]
    return parts


def _with_hosted_results_folded(parts: list[Part], role: str) -> list[Part]:
    """Put each result that the provider gave within its own turn into its call."""
    folded: list[Part] = []
    waiting: dict[str, int] = {}
    for part in parts:
        if isinstance(part, ToolResult) and part.call_id in waiting and (part.is_hosted or role == "assistant"):
            position = waiting[part.call_id]
            call = folded[position]
            if isinstance(call, ToolCall) and call.is_hosted:
                folded[position] = replace(call, result=replace(part, is_hosted=True))
                del waiting[part.call_id]
                continue
        if isinstance(part, ToolCall) and part.result is None:
            waiting[part.id] = len(folded)
        folded.append(part)
    return folded
