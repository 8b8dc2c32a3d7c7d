"""Replaces text in a message's body, and leaves alone what its provider needs back unchanged."""

from collections.abc import Callable, Iterator
from typing import Any

from memoryui.lib.coerce import Json
from sessions.messages import envelopes, item_ids, nested_json, parser, rewriter, structure
from sessions.messages.contents import media_in, read_blocks
from sessions.messages.parts import Attachment, Marker, Part, Path, Reasoning, Text, ToolCall, ToolResult, Unknown
from sessions.models import EventContent

_FREE_KEYS = ("metadata", "artifact")  # They hold the user's own data, in which a key's name means nothing to us.
_MARKERS_WITH_TEXT = ("Data", "Source")
# The keys under which a body holds words, and those under which it repeats a call's arguments or a tool's data.
_WORD_KEYS = ("content", "text", "message", "parts", "output", "refusal", "transcript")
_THOUGHT_KEYS = ("thinking", "reasoning", "reasoning_content")
_PAYLOAD_KEYS = ("arguments", "args", "input", "tool_kwargs", "partial_json", "artifact")


def replace_texts(event: EventContent, change: Callable[[str], str]) -> Json:
    """Return an event's body with its texts passed through `change`, or the body itself if nothing changed."""
    body = event.body
    parts = parser.read(event, body).parts
    changed = _Replacer(body, parts, change).rewrite(body, ())
    return item_ids.detached(changed, item_ids.outdated(body, changed), body)


def replace_passages(event: EventContent, change: Callable[[Any], Any], *, unknown_too: bool = False) -> Json:
    """Return an event's body with each text, and each call's arguments and result as a whole, passed through `change`.

    Unlike `replace_texts`, it leaves names, metadata and files alone, and unknown blocks unless `unknown_too`.
    """
    body = event.body
    parts = parser.read(event, body).parts
    changed = _PassageReplacer(body, parts, change, unknown_too).rewrite(body, ())
    return item_ids.detached(changed, item_ids.outdated(body, changed), body)


class _Replacer:
    """Walks one body. It skips the kept places, and treats a tool's arguments and results as plain data."""

    def __init__(self, body: Json, parts: list[Part], change: Callable[[str], str]) -> None:
        self.change = change
        results = [part.result for part in parts if isinstance(part, ToolCall) and part.result]
        every_part = [*parts, *results]
        self.kept = {*_kept_by_envelope(body), *(path for part in every_part for path in _kept_paths(part))}
        self.data = {path for part in every_part if (path := _data_path(part)) is not None}
        files = [found for part in every_part for found in _files_in(part)]
        self.encoded = {file.data for file in files if file.data}

    def rewrite(self, value: Any, path: Path) -> Any:
        if path in self.kept:
            return value
        if path in self.data or not isinstance(value, dict | list):
            return rewriter.rewrite(value, self._change_unless_encoded)
        if isinstance(value, list):
            items = [self.rewrite(item, (*path, index)) for index, item in enumerate(value)]
            return value if all(new is old for new, old in zip(items, value, strict=True)) else items
        fields = {key: self._rewrite_field(value, key, path) for key in value}
        return value if all(fields[key] is value[key] for key in value) else fields

    def _rewrite_field(self, holder: Json, key: str, path: Path) -> Any:
        if key in structure.KEEP or structure.is_label(holder, key):
            return holder[key]
        if key in _FREE_KEYS:
            return rewriter.rewrite(holder[key], self._change_unless_encoded)
        return self.rewrite(holder[key], (*path, key))

    def _change_unless_encoded(self, text: str) -> str:
        _, is_data_url, data = text.partition(";base64,")
        return text if (data if is_data_url else text) in self.encoded else self.change(text)


class _PassageReplacer(_Replacer):
    """Walks one body as `_Replacer` does, and offers only what was said, asked of a tool or returned by one."""

    def __init__(self, body: Json, parts: list[Part], change: Callable[[Any], Any], unknown_too: bool) -> None:
        super().__init__(body, parts, change)
        unknown = {part.path for part in parts if isinstance(part, Unknown)}
        self.kept |= {part.path for part in parts if isinstance(part, Attachment) and part.path}
        self.data |= {part.path for part in parts if isinstance(part, Text)}
        if unknown_too:
            self.data |= unknown
        else:
            self.kept |= unknown

    def rewrite(self, value: Any, path: Path) -> Any:
        if path in self.kept or value is None:
            return value
        key = next((step for step in reversed(path) if isinstance(step, str)), "")
        if path in self.data or key in _PAYLOAD_KEYS:
            return self._rewrite_payload(value)
        if isinstance(value, dict | list):
            return super().rewrite(value, path)
        return self.change(value) if isinstance(value, str) and key in (*_WORD_KEYS, *_THOUGHT_KEYS) else value

    def _rewrite_payload(self, value: Any) -> Any:
        """Offer a result that is a list of texts and files text by text, and any other payload whole."""
        blocks = read_blocks(value, ()) if isinstance(value, list) and all(map(_is_typed, value)) else []
        if not blocks or not all(isinstance(part, Text | Attachment) for part in blocks):
            return self.change(value)
        for part in blocks:
            if isinstance(part, Text) and (text := self.change(part.text)) is not part.text:
                value = nested_json.replaced(value, part.path, text)
        return value

    def _rewrite_field(self, holder: Json, key: str, path: Path) -> Any:
        if key in structure.KEEP or key.endswith("metadata") or structure.is_label(holder, key):
            return holder[key]
        return self.rewrite(holder[key], (*path, key))


def _is_typed(block: Any) -> bool:
    return isinstance(block, dict) and ("type" in block or len(block) == 1)


def _kept_by_envelope(body: Json) -> Iterator[Path]:
    """Yield ADK's fields outside the content, and LlamaIndex's extras."""
    if envelopes.unwrap(body).path == ("content",):
        yield from ((key,) for key in body if key != "content")
    if isinstance(body.get("blocks"), list):
        yield ("additional_kwargs",)


def _kept_paths(part: Part) -> Iterator[Path]:
    """Yield the place of signed reasoning, of a framework's own block, or of a result that the provider made."""
    is_signed = isinstance(part, Reasoning) and part.is_signed
    is_bookkeeping = isinstance(part, Marker) and part.label not in _MARKERS_WITH_TEXT
    if is_signed or is_bookkeeping:
        yield part.path
    if isinstance(part, ToolResult) and part.is_hosted and part.content_path is not None:
        yield part.content_path


def _data_path(part: Part) -> Path | None:
    """Return the place of a part's arguments or result, or of an unknown value that is not in a list of blocks."""
    if isinstance(part, ToolCall):
        return part.arguments_path
    if isinstance(part, ToolResult):
        is_its_own_content = not part.path and part.content_path is None
        return () if is_its_own_content else part.content_path
    is_in_a_list = bool(part.path) and isinstance(part.path[-1], int)
    return part.path if isinstance(part, Unknown) and not is_in_a_list else None


def _files_in(part: Part) -> list[Attachment]:
    if isinstance(part, ToolResult):
        return media_in(part.content)
    return [part] if isinstance(part, Attachment) else []
