"""Reads the content blocks of Bedrock's Converse API, which Strands also stores. A block's key is its kind."""

from memoryui.lib.coerce import Json, dict_or_empty
from sessions.messages import blocks
from sessions.messages.parts import Attachment, Marker, Part, Path, Reasoning

NAME = "bedrock"


def read_block(block: Json, path: Path) -> Part | None:
    if "type" in block:
        return None
    if call := dict_or_empty(block.get("toolUse")):
        return blocks.call_part(
            call, path, call_id=call.get("toolUseId"), name=call.get("name"), keys=("input",), inside=("toolUse",)
        )
    if result := dict_or_empty(block.get("toolResult")):
        return blocks.result_part(
            result, path, call_id=result.get("toolUseId"), name=None, keys=("content",), inside=("toolResult",)
        )
    if reasoning := dict_or_empty(block.get("reasoningContent")):
        if "redactedContent" in reasoning:
            return Reasoning("", path, is_signed=True)
        thought = dict_or_empty(reasoning.get("reasoningText"))
        return blocks.reasoning_part(thought.get("text"), path, thought.get("signature"))
    if "cachePoint" in block:
        return Marker("Cache point", path)
    kind = next((key for key in ("image", "document", "video", "audio") if isinstance(block.get(key), dict)), None)
    return None if kind is None else _media(block[kind], path, kind)


def _media(media: Json, path: Path, kind: str) -> Attachment:
    source = dict_or_empty(media.get("source"))
    data = source.get("bytes")
    file_format = blocks.short(media.get("format"))
    return blocks.media_part(
        path,
        kind=kind,
        media_type=f"{'application' if kind == 'document' else kind}/{file_format}" if file_format else None,
        url=dict_or_empty(source.get("s3Location")).get("uri"),
        data=data.get("data") if isinstance(data, dict) else data,  # Strands wraps bytes in an object.
        name=media.get("name"),
    )
