"""Reads the parts of Pydantic AI's requests and responses. They have no role: each part's kind says who speaks."""

from dataclasses import replace

from memoryui.lib.coerce import Json
from sessions.messages import blocks
from sessions.messages.parts import Marker, Part, Path, Text

NAME = "pydantic-ai"
_SPEAKERS = {"system-prompt": "system", "user-prompt": "user", "text": "assistant"}
_MEDIA_KINDS = ("image-url", "audio-url", "video-url", "document-url", "binary", "uploaded-file")


def role_of(body: Json) -> str:
    """Return the role of a whole request or response, or nothing for a body of another shape."""
    if "role" in body or not isinstance(body.get("parts"), list):
        return ""
    return {"request": "user", "response": "assistant"}.get(blocks.type_of(body, "kind"), "")


def nested_key(block: Json) -> str | None:
    """Return the key under which a part holds further parts: a prompt's texts and media, or a generated file."""
    holds_more = blocks.type_of(block, "part_kind") in ("user-prompt", "file")
    return "content" if holds_more and isinstance(block.get("content"), list | dict) else None


def read_block(block: Json, path: Path) -> Part | None:
    kind = blocks.type_of(block, "part_kind")
    if not kind:
        return _inside_a_prompt(block, path)
    if kind in _SPEAKERS:
        return blocks.text_part(block, path, "content", role=_SPEAKERS[kind])
    if kind == "thinking":
        return blocks.reasoning_part(block.get("content"), path, blocks.first_value(block, "signature", "id"))
    call_id = block.get("tool_call_id")
    name = block.get("tool_name")
    if kind.endswith("tool-call"):
        call = blocks.call_part(block, path, call_id=call_id, name=name, keys=("args",))
        return replace(call, is_hosted=kind != "tool-call")
    if kind.endswith("tool-return") or (kind == "retry-prompt" and name):
        failed = kind == "retry-prompt" or block.get("outcome") not in (None, "success")
        result = blocks.result_part(block, path, call_id=call_id, name=name, keys=("content",), failed=failed)
        return replace(result, is_hosted=kind not in ("tool-return", "retry-prompt"))
    if kind == "retry-prompt" and isinstance(block.get("content"), str):  # The framework's words, not the user's.
        return Text(block["content"], (*path, "content"), "system")
    return Marker(kind.replace("-", " ").capitalize(), path)


def _inside_a_prompt(block: Json, path: Path) -> Part | None:
    kind = blocks.type_of(block, "kind")
    if kind == "text-content":
        return blocks.text_part(block, path, "content")
    if kind == "cache-point":
        return Marker("Cache point", path)
    if kind not in _MEDIA_KINDS:
        return None
    return blocks.media_part(
        path,
        kind=kind.removesuffix("-url"),
        media_type=block.get("media_type"),
        url=block.get("url"),
        data=block.get("data"),
    )
