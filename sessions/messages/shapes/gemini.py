"""Reads the parts of Gemini's contents, also inside ADK's events. Keys may be in camelCase or in snake_case."""

from dataclasses import replace

from memoryui.lib.coerce import Json, dict_or_empty
from sessions.messages import blocks
from sessions.messages.parts import Marker, Part, Path

NAME = "gemini"
SIGNATURE_KEYS = ("thoughtSignature", "thought_signature")
_CODE_TOOL = "code_execution"


def _object_key(block: Json, *keys: str) -> str | None:
    return next((key for key in keys if isinstance(block.get(key), dict)), None)


def read_block(block: Json, path: Path) -> Part | None:
    if "type" in block:
        return None
    signature = blocks.first_value(block, *SIGNATURE_KEYS)
    if key := _object_key(block, "functionCall", "function_call"):
        call = block[key]
        return blocks.call_part(
            call, path, call_id=call.get("id"), name=call.get("name"), keys=("args",), inside=(key,)
        )
    if key := _object_key(block, "functionResponse", "function_response"):
        result = block[key]
        return blocks.result_part(
            result,
            path,
            call_id=result.get("id"),
            name=result.get("name"),
            keys=("response",),
            inside=(key,),
            failed=bool(dict_or_empty(result.get("response")).get("error")),
        )
    if key := _object_key(block, "inlineData", "inline_data", "fileData", "file_data"):
        media = block[key]
        return blocks.media_part(
            path,
            media_type=blocks.first_value(media, "mimeType", "mime_type"),
            url=blocks.first_value(media, "fileUri", "file_uri"),
            data=media.get("data"),
            name=blocks.first_value(media, "displayName", "display_name"),
        )
    if isinstance(block.get("text"), str):
        if block.get("thought") is True:
            return blocks.reasoning_part(block["text"], path, signature)
        # A text and nothing else could be any shape's.
        is_own = not block.keys().isdisjoint(("thought", *SIGNATURE_KEYS)) or path[-2:-1] == ("parts",)
        return blocks.text_part(block, path, "text") if is_own else None
    return _code(block, path) or (Marker("Thought signature", path) if signature else None)


def _code(block: Json, path: Path) -> Part | None:
    """Read the code that Gemini ran itself, or its outcome."""
    if key := _object_key(block, "executableCode", "executable_code"):
        call = blocks.call_part(block[key], path, call_id=None, name=_CODE_TOOL, keys=("code",), inside=(key,))
        return replace(call, is_hosted=True, is_custom=True)
    if key := _object_key(block, "codeExecutionResult", "code_execution_result"):
        failed = block[key].get("outcome") not in (None, "OUTCOME_OK")
        result = blocks.result_part(
            block[key], path, call_id=None, name=_CODE_TOOL, keys=("output",), inside=(key,), failed=failed
        )
        return replace(result, is_hosted=True)
    return None
