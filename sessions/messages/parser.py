"""Parses an event's body into a role, a speaker and parts, such as text, tool calls and results.

Everything that is derived from a body comes through here. It knows the shapes of OpenAI, Anthropic, LangChain and the
memory API's clients.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean, is_blank
from sessions.messages import parser
from sessions.messages.filter_fields import labels_of
from sessions.messages.truncation import clipped
from sessions.models import Event, EventContent

ROLES = {"human": "user", "ai": "assistant", "model": "assistant", "developer": "system", "function": "tool"}
_TEXT_KEYS = ("content", "text", "message", "parts")
_TEXT_BLOCKS = ("text", "input_text", "output_text", "refusal")
_REASONING_BLOCKS = ("thinking", "reasoning")
_CALL_BLOCKS = ("tool_use", "server_tool_use", "tool_call", "function_call")
_RESULT_BLOCKS = ("tool_result", "function_call_output")
_MEDIA_BLOCKS = {
    **dict.fromkeys(("image", "image_url", "input_image"), "Image"),
    **dict.fromkeys(("audio", "input_audio"), "Audio"),
    **dict.fromkeys(("file", "input_file", "document"), "File"),
    "redacted_thinking": "Redacted reasoning",
}
BLOCK_TYPES = (*_TEXT_BLOCKS, *_REASONING_BLOCKS, *_CALL_BLOCKS, *_RESULT_BLOCKS, *_MEDIA_BLOCKS)
FAILED = ("error", "errored", "failed")
_LOOKS_FAILED = re.compile(r'\s*(error:|\{\s*"error"\s*:\s*("[^"]|\{|true))', re.IGNORECASE)  # OpenAI has no flag.
_MAX_NAME = 255
FINAL_ANSWER = "provide_final_answer"  # The call in which a Dynamiq agent wraps what it says to the user.

Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Text:
    text: str
    path: Path  # Where it stands in the body. It may lead on into JSON that is held as text.
    kind = "text"


@dataclass(frozen=True)
class Reasoning:
    text: str
    kind = "reasoning"


@dataclass(frozen=True)
class ToolResult:
    call_id: str
    name: str
    content: Any
    failed: bool
    kind = "result"


@dataclass(frozen=True)
class ToolCall:
    id: str
    name: str
    arguments: Any
    result: ToolResult | None  # Some clients keep the result inside the call.
    kind = "call"


@dataclass(frozen=True)
class Attachment:
    label: str
    name: str = ""
    text: str = ""  # What an export has extracted from the file. It is not something that the user said.
    kind = "attachment"


@dataclass(frozen=True)
class Unknown:
    """A block in no known shape, kept as it is."""

    value: Any
    kind = "unknown"


Part = Text | Reasoning | ToolCall | ToolResult | Attachment | Unknown


@dataclass(frozen=True)
class Message:
    """A parsed body, in the same form for every provider."""

    role: str
    speaker: str
    parts: list[Part]

    @property
    def text(self) -> str:
        """What was said, or what a tool returned."""
        texts = [part.text for part in self.parts if isinstance(part, Text)]
        texts += [as_text(part.content) for part in self.parts if isinstance(part, ToolResult)]
        return "\n\n".join(text for text in texts if not is_blank(text))


def read(event: EventContent, body: dict[str, Any]) -> Message:
    """Parse a body. The event supplies the role and the speaker where the body names none."""
    role = _role(event, body)
    if _string(body.get("type")) in (*_CALL_BLOCKS, *_RESULT_BLOCKS) and "role" not in body:
        parts = [_block(body, ())]
    elif role == "tool" and not _holds_results(body.get("content")):
        parts = [_result(body, default_content=body)]
    else:
        parts = [*_reasonings(body), *(_final_answer(body) or _content(body)), *_calls(body), *_attachments(body)]
    if not parts and body and "content" not in body:
        parts = [Unknown(body)]
    if parts and all(isinstance(part, ToolResult) for part in parts):
        role = "tool"  # Anthropic sends results under the user's role.
    return Message(role, _string(body.get("name")) or event.emitter_id or "", parts)


def derive(event: Event, body: dict[str, Any]) -> None:
    """Fill the columns that are derived from an event's content."""
    message = read(event, body)
    event.role = clean(message.role)
    event.speaker = clean(message.speaker)
    event.text = clean(message.text)
    event.call_ids = [part.id for part in message.parts if isinstance(part, ToolCall) and part.result is None]
    event.result_ids = [part.call_id for part in message.parts if isinstance(part, ToolResult)]
    content = body.get("content")
    counted = event.text or (as_text(content) if isinstance(content, dict) else "")
    event.tokens = math.ceil(len(counted) / 4)
    event.size = len(event.body_json.encode())
    event.labels = labels_of(body)
    short = clipped(body, event.size)
    event.clipped_json = None if short is None else exact_json.dumps(short)


def is_in_progress(body: dict[str, Any]) -> bool:
    """Return whether a streaming client is still writing this body."""
    return body.get("in_progress") is True


def as_text(content: Any) -> str:
    """Return any content as text. A list of text and media blocks is joined, and anything else becomes JSON."""
    if content is None or isinstance(content, str):
        return content or ""
    if isinstance(content, list) and content:
        parts = [_block(block, ()) for block in content if isinstance(block, dict)]
        texts = [part.text for part in parts if isinstance(part, Text)]
        labels = [f"[{part.label}]" for part in parts if isinstance(part, Attachment)]
        if len(texts) + len(labels) == len(content):
            return "\n\n".join(texts + labels)
    return exact_json.dumps(content)


def _string(value: Any) -> str:
    """Return a name or an id cut to length, or "" if the value is no string."""
    return value[:_MAX_NAME] if isinstance(value, str) else ""


def _first(source: dict[str, Any], *keys: str) -> Any:
    return next((source[key] for key in keys if source.get(key) is not None), None)


def _dicts(value: Any) -> list[dict[str, Any]]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def _role(event: EventContent, body: dict[str, Any]) -> str:
    kind = _string(body.get("type"))
    role = _string(body.get("role")).strip().lower()
    if not role and kind in ("human", "ai", "system", "tool"):
        role = kind
    if not role and event.type == "tool_output":
        return "tool"
    if not role:
        role = "assistant" if event.emitter_type == "agent" else event.emitter_type
    return ROLES.get(role, role)[:40]


def _holds_results(content: Any) -> bool:
    return any(_string(block.get("type")) in _RESULT_BLOCKS for block in _dicts(content))


def _content(body: dict[str, Any]) -> Iterator[Part]:
    key = next((key for key in _TEXT_KEYS if body.get(key) is not None), "refusal")
    content = body.get(key)
    if isinstance(content, list):
        yield from (_block(block, (key, index)) for index, block in enumerate(content))
    elif content is not None:
        yield _block(content, (key,))


def _final_answer(body: dict[str, Any]) -> list[Part]:
    """Return the answer in Dynamiq's final call, if any.

    It stands in for the content, which then only names the call.
    """
    calls = body.get("tool_calls")
    for index, call in enumerate(calls if isinstance(calls, list) else ()):
        function = call.get("function") if isinstance(call, dict) else None
        if isinstance(function, dict) and function.get("name") == FINAL_ANSWER:
            arguments = parsed(function.get("arguments"))
            if isinstance(arguments, dict) and isinstance(arguments.get("answer"), str):
                return [Text(arguments["answer"], ("tool_calls", index, "function", "arguments", "answer"))]
    return []


def _block(block: Any, path: Path) -> Part:
    if isinstance(block, str):
        return Text(block, path)
    if not isinstance(block, dict):
        return Unknown(block)
    kind = _string(block.get("type")) or ("text" if block.keys() == {"text"} else "")
    key = next((key for key in ("text", "value", kind) if isinstance(block.get(key), str)), None)
    if kind in _TEXT_BLOCKS and key:
        return Text(block[key], (*path, key))
    if kind in _REASONING_BLOCKS and key:
        return Reasoning(block[key])
    if kind in _CALL_BLOCKS:
        packed = parsed(block.get("value"))
        return _call(packed if isinstance(packed, dict) else block)
    if kind in _RESULT_BLOCKS:
        return _result(block)
    return Attachment(_MEDIA_BLOCKS[kind]) if kind in _MEDIA_BLOCKS else Unknown(block)


def _reasonings(body: dict[str, Any]) -> Iterator[Reasoning]:
    texts = [body.get("reasoning_content"), *(each.get("content") for each in _dicts(body.get("reasonings")))]
    return (Reasoning(text) for text in texts if isinstance(text, str) and not is_blank(text))


def _attachments(body: dict[str, Any]) -> Iterator[Attachment]:
    for file in _dicts(body.get("attachments")):
        if name := _string(file.get("name")):
            yield Attachment("File", name, file["text"] if isinstance(file.get("text"), str) else "")


def _calls(body: dict[str, Any]) -> Iterator[ToolCall]:
    # LangChain repeats Anthropic's call blocks under tool_calls.
    in_content = {_string(block.get("id")) for block in _dicts(body.get("content"))} - {""}
    calls = [*_dicts(body.get("tool_calls")), *_dicts([body.get("function_call")])]
    return (_call(call) for call in calls if _string(call.get("id")) not in in_content)


def _call_id(source: dict[str, Any], name: str, *keys: str) -> str:
    """Return the id that links a call and its result.

    Calls of the older function protocol have none, and use the name.
    """
    return clean(_string(_first(source, *keys)) or f"name:{name}")


def _call(call: dict[str, Any]) -> ToolCall:
    function = call["function"] if isinstance(call.get("function"), dict) else call
    name = _string(function.get("name"))
    call_id = _call_id(call, name, "call_id", "tool_call_id", "id")
    answered = not is_blank(as_text(call.get("content"))) or _string(call.get("status")) in ("complete", "errored")
    result = ToolResult(call_id, name, _first(call, "content", "error"), _failed(call)) if answered else None
    return ToolCall(call_id, name, _first(function, "arguments", "args", "input"), result)


def _result(source: dict[str, Any], default_content: Any = None) -> ToolResult:
    name = _string(source.get("name"))
    content = next((source[key] for key in ("content", "output", "result") if key in source), default_content)
    return ToolResult(_call_id(source, name, "tool_call_id", "tool_use_id", "call_id"), name, content, _failed(source))


def _failed(source: dict[str, Any]) -> bool:
    if source.get("is_error") is True or source.get("error") or _string(source.get("status")) in FAILED:
        return True
    content = source.get("content")
    return isinstance(content, str) and bool(_LOOKS_FAILED.match(content))


def parsed(value: Any) -> Any:
    """Parse a JSON object or list that arrived as text, as tool arguments do. Anything else comes back unchanged."""
    if not (isinstance(value, str) and value.lstrip()[:1] in ("{", "[")):
        return value
    try:
        result = exact_json.loads(value)
        exact_json.check_depth(result)
    except Invalid:
        return value
    return result


_BLANK = Event(type="message", emitter_type="agent")


def message_of(body: dict[str, Any]) -> parser.Message:
    """Parse a body that belongs to no stored event."""
    return parser.read(_BLANK, body)
