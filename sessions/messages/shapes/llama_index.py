"""Reads the blocks of LlamaIndex's chat messages."""

from memoryui.lib.coerce import Json, dict_or_empty
from sessions.messages import blocks
from sessions.messages.parts import Marker, Part, Path

NAME = "llama-index"


def read_block(block: Json, path: Path) -> Part | None:
    kind = blocks.type_of(block, "block_type")
    if kind == "text":
        return blocks.text_part(block, path, "text")
    if kind == "thinking":
        extra = dict_or_empty(block.get("additional_information"))
        return blocks.reasoning_part(block.get("content"), path, blocks.first_value(extra, "signature", "id"))
    if kind == "tool_call":
        return blocks.call_part(
            block, path, call_id=block.get("tool_call_id"), name=block.get("tool_name"), keys=("tool_kwargs",)
        )
    if kind in ("image", "audio", "video", "document"):
        return blocks.media_part(
            path,
            kind=kind,
            media_type=block.get(f"{kind}_mimetype"),
            url=block.get("url"),
            data=blocks.first_value(block, kind, "data"),
            name=block.get("title"),
        )
    return Marker("Cache point", path) if kind == "cache" else None
