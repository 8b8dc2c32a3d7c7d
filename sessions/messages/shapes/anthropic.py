"""Reads the content blocks of Anthropic's Messages API."""

from dataclasses import replace

from memoryui.lib.coerce import Json, dict_or_empty, str_or_empty
from sessions.messages import blocks
from sessions.messages.parts import Attachment, Part, Path, Reasoning

NAME = "anthropic"


def read_block(block: Json, path: Path) -> Part | None:
    kind = blocks.type_of(block)
    if kind == "thinking" and isinstance(block.get("thinking"), str):
        return blocks.reasoning_part(block["thinking"], path, block.get("signature"))
    if kind == "redacted_thinking":
        return Reasoning("", path, is_signed=True)
    if kind in ("tool_use", "server_tool_use", "mcp_tool_use"):
        packed = blocks.parsed(block.get("value"))  # Some exports hold the block as JSON text.
        holder = packed if isinstance(packed, dict) else block
        inside = () if holder is block else ("value",)
        call = blocks.call_part(
            holder,
            path,
            call_id=blocks.first_value(holder, "call_id", "tool_call_id", "id"),
            name=holder.get("name"),
            keys=("input", "arguments", "args"),
            inside=inside,
        )
        return blocks.with_own_result(replace(call, is_hosted=kind != "tool_use"), holder, inside)
    if kind == "tool_result" or kind.endswith("_tool_result"):
        result = blocks.result_part(
            block,
            path,
            call_id=blocks.first_value(block, "tool_call_id", "tool_use_id", "call_id"),
            name=block.get("name"),
            keys=("content", "output", "result"),
            failed=blocks.type_of(dict_or_empty(block.get("content"))).endswith("_error"),
        )
        return replace(result, is_hosted=kind != "tool_result")
    if kind == "document" or (kind == "image" and "source" in block):
        return _media(block, path, kind)
    return None


def _media(block: Json, path: Path, kind: str) -> Attachment:
    source = dict_or_empty(block.get("source"))
    is_plain_text = source.get("type") == "text"
    part = blocks.media_part(
        path,
        kind=kind,
        media_type=source.get("media_type"),
        url=source.get("url"),
        data=None if is_plain_text else source.get("data"),
        name=block.get("title"),
    )
    return replace(part, text=str_or_empty(source.get("data"))) if is_plain_text else part
