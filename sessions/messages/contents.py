"""Reads lists of content blocks with the shape readers, and turns any content into text."""

import re
from collections.abc import Iterable
from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.text import is_blank
from sessions.messages.blocks import parsed
from sessions.messages.parts import Attachment, Part, Path, Text, Unknown
from sessions.messages.shapes import READERS, pydantic_ai

_CONTINUES = re.compile(r"[\s.,;:!?)\]}%’”。，、；：！？）]")
_OPENS = re.compile(r"[\s(\[{“‘$€£（]")
_MAY_HOLD_MEDIA = 512  # A shorter text holds no file worth leaving out.
_MAX_NESTING = 3


def read_blocks(content: Any, path: Path, shapes: set[str] | None = None, depth: int = 0) -> list[Part]:
    """Return the parts of a text, a block or a list of blocks. `shapes` collects the names of their readers."""
    if content is None:
        return []
    if not isinstance(content, list):
        return _read_block(content, path, shapes, depth)
    return [part for index, block in enumerate(content) for part in _read_block(block, (*path, index), shapes, depth)]


def _read_block(block: Any, path: Path, shapes: set[str] | None, depth: int) -> list[Part]:
    if isinstance(block, str):
        return [Text(block, path)]
    if not isinstance(block, dict):
        return [Unknown(block, path)]
    if depth < _MAX_NESTING and (key := pydantic_ai.nested_key(block)):
        return read_blocks(block[key], (*path, key), shapes, depth + 1)
    for name, read in READERS:
        if (part := read(block, path)) is not None:
            if shapes is not None:
                shapes.add(name)
            return [part]
    return [Unknown(block, path)]


def joined(texts: Iterable[Text]) -> str:
    """Join texts as they are meant to be read: the pieces of one sentence directly, and others as paragraphs.

    A provider cuts a sentence into neighbouring blocks where a citation starts or ends.
    """
    whole = ""
    previous = None
    for part in texts:
        follows = previous is not None and _are_neighbours(previous, part)
        if is_blank(part.text) and not (follows and whole):
            continue
        runs_on = follows and (_OPENS.match(whole[-1:]) or _CONTINUES.match(part.text))
        if whole and part.text and not runs_on:
            whole += "\n\n"
        whole += part.text
        previous = part
    return whole


def _are_neighbours(first: Text, second: Text) -> bool:
    """Whether two texts are in blocks that follow each other in one list."""
    if first.role != second.role or len(first.path) != len(second.path):
        return False
    steps = [(one, other) for one, other in zip(first.path, second.path, strict=True) if one != other]
    return len(steps) == 1 and isinstance(steps[0][0], int) and steps[0][1] == steps[0][0] + 1


def as_text(content: Any) -> str:
    """Return content as text: a list of texts and media as its words, and any other value as JSON."""
    if content is None or isinstance(content, str):
        return content or ""
    if isinstance(content, list) and content and all(isinstance(block, dict) for block in content):
        parts = read_blocks(content, ())
        texts = [part.text for part in parts if isinstance(part, Text)]
        labels = [f"[{part.label}]" for part in parts if isinstance(part, Attachment)]
        if len(texts) + len(labels) == len(parts):
            return "\n\n".join(texts + labels)
    return exact_json.dumps(content)


def result_text(content: Any) -> str:
    """Return what a tool returned as text, with a label such as "[Image]" in place of each file that it holds."""
    value = parsed(content) if isinstance(content, str) and len(content) >= _MAY_HOLD_MEDIA else content
    if isinstance(value, dict) and isinstance(value.get("content"), list) and media_in(value["content"]):
        value = value["content"]  # An MCP result.
    if isinstance(value, dict) and value.get("type") == "text" and isinstance(value.get("text"), str):
        return as_text([value])
    if isinstance(value, list) and value and all(isinstance(each, dict) and each.keys() == {"json"} for each in value):
        return "\n\n".join(as_text(each["json"]) for each in value)  # Bedrock's.
    if not media_in(value):
        return as_text(content)
    labelled = _with_labels(value)
    is_all_text = isinstance(value, list) and all(isinstance(part, Text) for part in read_blocks(labelled, ()))
    if is_all_text:
        return "\n\n".join(part.text for part in read_blocks(labelled, ()) if isinstance(part, Text))
    return as_text(labelled)


def media_in(value: Any, path: Path = ()) -> list[Attachment]:
    """Return the files whose data is anywhere in a value, such as a tool's result."""
    if isinstance(value, list):
        return [found for index, item in enumerate(value) for found in media_in(item, (*path, index))]
    if not isinstance(value, dict):
        return []
    if attachment := _inline_media(value, path):
        return [attachment]
    return [found for key, item in value.items() for found in media_in(item, (*path, key))]


def _inline_media(block: dict[str, Any], path: Path) -> Attachment | None:
    parts = _read_block(block, path, None, _MAX_NESTING)
    return parts[0] if isinstance(parts[0], Attachment) and parts[0].data else None


def _with_labels(value: Any) -> Any:
    if isinstance(value, list):
        return [_with_labels(item) for item in value]
    if not isinstance(value, dict):
        return value
    if attachment := _inline_media(value, ()):
        return f"[{attachment.label}]"
    return {key: _with_labels(item) for key, item in value.items()}
