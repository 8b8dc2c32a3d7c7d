"""Lists what a person can change in a body without writing JSON: its texts, its calls' arguments and its results."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.coerce import Json, dict_or_empty
from memoryui.lib.forms import unix_lines
from memoryui.lib.text import clean, is_blank, one_line
from sessions.messages import envelopes, parser
from sessions.messages.blocks import parsed
from sessions.messages.body_paths import value_at
from sessions.messages.contents import read_blocks
from sessions.messages.parts import Attachment, Path, Text, ToolCall, ToolResult
from sessions.messages.shapes import openai_chat
from sessions.models import EventContent

TEXT = "Text"
_OUTPUT = "Output"
_MAX_PER_PAYLOAD = 60
_MAX_LABEL = 80


@dataclass(frozen=True)
class Group:
    """The call or the result that some fields belong to."""

    heading: str
    path: Path


@dataclass(frozen=True)
class BodyField:
    """One value of a body that has a box of its own in the editor."""

    label: str
    value: Any
    path: Path
    group: Group | None = None  # A message's own texts have none.
    copies: tuple[Path, ...] = ()  # Where the body repeats it. They change with it.
    is_words: bool = False  # It is a message's text or a text block, and not a value inside JSON.

    @property
    def is_text(self) -> bool:
        """Whether a text box can hold the value unchanged. Any other value is written as JSON."""
        text = self.value
        return isinstance(text, str) and with_line_endings_of(unix_lines(clean(text)), text) == text

    @property
    def is_prose(self) -> bool:
        """Whether it is one of a message's own texts, or a result that is nothing but a text."""
        return isinstance(self.value, str) and (self.group is None or self.label == _OUTPUT)

    @property
    def full_label(self) -> str:
        if self.group is None:
            return self.label
        return self.group.heading if self.label == _OUTPUT else f"{self.group.heading}: {self.label}"


def with_line_endings_of(typed: str, original: str) -> str:
    """Give typed text the line endings of the original, since a text box returns only line feeds."""
    return typed.replace("\n", "\r\n") if "\r\n" in original else typed


def of_body(content: EventContent, body: Json) -> list[BodyField]:
    """Return a body's fields, in the order in which they are read.

    Reasoning, ids, files and what a hosted tool did have none, and neither has a block that we do not know.
    """
    message = parser.read(content, body)
    texts = [part for part in message.parts if isinstance(part, Text)]
    shown = [part for part in texts if not is_blank(part.text)] or texts[:1]
    numbers = {part.path: number for number, part in enumerate(shown, 1)}
    found: dict[Path, BodyField] = {}
    for part in message.parts:
        fields: list[BodyField] = []
        if isinstance(part, Text) and part.path in numbers:
            label = TEXT if len(shown) == 1 else f"{TEXT} {numbers[part.path]}"
            if part.role not in ("", message.role):
                label += f", from the {part.role}"
            fields = [BodyField(label, part.text, part.path, copies=text_copies(body, part), is_words=True)]
        elif isinstance(part, ToolCall) and not part.is_hosted:
            fields = _argument_fields(body, part) + (_result_fields(part.result) if part.result else [])
        elif isinstance(part, ToolResult):
            fields = _result_fields(part)
        for field in fields:
            found.setdefault(field.path, field)
    if not found and isinstance(body.get("content"), str):
        return [BodyField(TEXT, body["content"], ("content",), is_words=True)]
    return list(found.values())


def text_copies(body: Json, text: Text) -> tuple[Path, ...]:
    """Return where else a body holds a text. The AI SDK before version 5 repeats `content` among its parts."""
    if text.path != ("content",) or not isinstance(body.get("parts"), list):
        return ()
    parts = read_blocks(body["parts"], ("parts",))
    return tuple(part.path for part in parts if isinstance(part, Text) and part.text == text.text)


def _argument_fields(body: Json, call: ToolCall) -> list[BodyField]:
    if call.arguments_path is None:
        return []
    group = Group(f"Call to {one_line(call.name, _MAX_LABEL) or 'a tool'}", call.arguments_path)
    if call.is_custom:
        return [BodyField("Input", call.arguments, call.arguments_path, group)]
    depth = len(call.arguments_path)
    repeats = _repeats_of(body, call)
    return [
        replace(field, group=group, copies=tuple((*path, *field.path[depth:]) for path in repeats))
        for field in _payload_fields(call.arguments, call.arguments_path, "Arguments", has_blocks=False)
    ]


def _repeats_of(body: Json, call: ToolCall) -> list[Path]:
    """Return where else the body holds a call's arguments. LangChain keeps a call in up to three places."""
    inner = envelopes.unwrap(body)
    extras = dict_or_empty(inner.message.get("additional_kwargs"))
    others = [
        *openai_chat.read_calls(inner.message, inner.path),
        *openai_chat.read_calls(extras, (*inner.path, "additional_kwargs")),
    ]
    return [
        other.arguments_path
        for other in others
        if other.id == call.id
        and other.arguments_path
        and other.path[:-1] != call.path[:-1]  # In the same list, it is another call.
        and exact_json.same(parsed(other.arguments), parsed(call.arguments))
    ]


def _result_fields(result: ToolResult) -> list[BodyField]:
    if result.content_path is None or result.is_hosted:
        return []
    heading = f"Result of {one_line(result.name, _MAX_LABEL)}" if result.name else "Result"
    group = Group(heading, result.content_path)
    fields = _payload_fields(result.content, result.content_path, _OUTPUT, has_blocks=True)
    return [replace(field, group=group) for field in fields]


def _payload_fields(payload: Any, path: Path, whole_label: str, *, has_blocks: bool) -> list[BodyField]:
    """Return a field for each value in a payload. If those are too many, for each of its keys, or one for all of it."""
    fields = list(islice(_leaves(payload, path, "", has_blocks), _MAX_PER_PAYLOAD + 1))
    if len(fields) > _MAX_PER_PAYLOAD:
        whole = parsed(payload)
        fields = [BodyField("", whole, path)]
        if isinstance(whole, dict) and len(whole) <= _MAX_PER_PAYLOAD:
            fields = [BodyField(key or '""', value, (*path, key)) for key, value in whole.items()]
    return [replace(field, label=one_line(field.label, _MAX_LABEL) or whole_label) for field in fields]


def _leaves(value: Any, path: Path, label: str, has_blocks: bool, *, is_words: bool = False) -> Iterator[BodyField]:
    """Yield a field for each single value, labelled like "rooms[0].name"."""
    if not label or is_words:  # Deeper down, a text that looks like JSON is a text, such as a file's content.
        value = parsed(value)
    if not (isinstance(value, dict | list) and value):
        yield BodyField(label, value, path, is_words=is_words and isinstance(value, str))
    elif has_blocks and _is_file(value):
        return
    elif isinstance(value, dict):
        for key, item in value.items():
            name = key or '""'
            yield from _leaves(item, (*path, key), f"{label}.{name}" if label else name, has_blocks)
    else:
        for index, item in enumerate(value):
            inside = _content_of_block(item) if has_blocks else ()
            item_label = label if inside and len(value) == 1 else f"{label}[{index}]"
            content = value_at(item, inside)
            yield from _leaves(content, (*path, index, *inside), item_label, has_blocks, is_words=bool(inside))


def _is_file(value: Any) -> bool:
    part = read_blocks(value, ())[0] if isinstance(value, dict) and "part_kind" not in value else None
    return isinstance(part, Attachment) and bool(part.data or part.url)


def _content_of_block(item: Any) -> Path:
    """Return where a block of a result keeps its text or its JSON, or nothing if the item is no such block."""
    if not isinstance(item, dict) or "part_kind" in item:
        return ()
    if item.keys() == {"json"}:  # Bedrock's.
        return ("json",)
    [part] = read_blocks(item, ())
    return part.path if isinstance(part, Text) else ()
