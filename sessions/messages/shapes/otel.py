"""Reads the parts of messages in OpenTelemetry's gen_ai conventions. They hold no signatures."""

from dataclasses import replace

from memoryui.lib.coerce import Json
from sessions.messages import blocks
from sessions.messages.parts import Part, Path

NAME = "otel"


def read_block(block: Json, path: Path) -> Part | None:
    kind = blocks.type_of(block)
    has_only_content = isinstance(block.get("content"), str) and "text" not in block
    if kind == "text" and has_only_content:
        return blocks.text_part(block, path, "content")
    if kind in ("reasoning", "thinking") and has_only_content:
        return blocks.reasoning_part(block["content"], path)
    if kind in ("tool_call", "server_tool_call") and path[-2:-1] == ("parts",) and "value" not in block:
        keys = ("arguments", "server_tool_call")
        call = blocks.call_part(block, path, call_id=block.get("id"), name=block.get("name"), keys=keys)
        return replace(call, is_hosted=kind != "tool_call") if call.arguments_path or "args" not in block else None
    if kind in ("tool_call_response", "server_tool_call_response"):
        result_keys = ("response", "result", "server_tool_call_response")
        result = blocks.result_part(block, path, call_id=block.get("id"), name=block.get("name"), keys=result_keys)
        return replace(result, is_hosted=kind != "tool_call_response")
    if kind in ("blob", "uri") or (kind == "file" and "modality" in block):
        return blocks.media_part(
            path,
            kind=blocks.type_of(block, "modality"),
            media_type=block.get("mime_type"),
            url=block.get("uri"),
            data=block.get("content"),
        )
    return None
