"""Reads the parts of the Vercel AI SDK's UI messages and model messages."""

from dataclasses import replace

from memoryui.lib.coerce import Json, dict_or_empty
from sessions.messages import blocks
from sessions.messages.parts import Marker, Part, Path, ToolCall, ToolResult

NAME = "ai-sdk"
_PROVIDER_KEYS = ("providerMetadata", "providerOptions")
_FINAL_STATES = ("output-available", "output-error", "output-denied", "result")
_MARKERS = {"step-start": "Step", "source-url": "Source", "source-document": "Source", "source": "Source"}
_MARKERS |= {
    "tool-approval-request": "Request for approval",
    "tool-approval-response": "Answer to a request for approval",
}


def read_block(block: Json, path: Path) -> Part | None:
    kind = blocks.type_of(block)
    provider_data = blocks.first_value(block, *_PROVIDER_KEYS)
    if kind in _MARKERS or kind.startswith("data-"):
        return Marker(_MARKERS.get(kind, "Data"), path)
    if kind == "text" and provider_data:
        return blocks.text_part(block, path, "text")
    if kind == "reasoning" and provider_data:
        return blocks.reasoning_part(block.get("text"), path, provider_data)
    if kind in ("file", "image") and ("mediaType" in block or isinstance(block.get("image"), str)):
        return blocks.media_part(
            path,
            kind=kind,
            media_type=block.get("mediaType"),
            url=block.get("url"),
            data=blocks.first_value(block, "data", "image"),
            name=block.get("filename"),
        )
    if kind in ("media", "image-data", "file-data"):  # Inside a tool's result.
        return blocks.media_part(path, media_type=block.get("mediaType"), data=block.get("data"))
    if kind == "tool-invocation" and isinstance(block.get("toolInvocation"), dict):  # Before version 5.
        return _call(block["toolInvocation"], path, inside=("toolInvocation",))
    if kind == "tool-result" and "state" not in block:
        return _result(block, path)
    if kind == "dynamic-tool" or (kind.startswith("tool-") and "toolCallId" in block):
        return _call(block, path)
    return None


def _call(holder: Json, path: Path, inside: Path = ()) -> ToolCall:
    """Read a call. In a UI message, the same part holds its result once the state is final."""
    call_id = holder.get("toolCallId")
    name = holder.get("toolName") or blocks.short(holder.get("type"))[len("tool-") :]
    call = blocks.call_part(holder, path, call_id=call_id, name=name, keys=("input", "args", "rawInput"), inside=inside)
    call = replace(call, is_hosted=holder.get("providerExecuted") is True)
    state = holder.get("state")
    if state not in _FINAL_STATES:
        return call
    failed = state in ("output-error", "output-denied")
    keys = ("errorText",) if failed else ("output", "result")
    result = blocks.result_part(holder, path, call_id=call_id, name=name, keys=keys, inside=inside, failed=failed)
    if state == "output-denied" and result.content is None:
        result = replace(result, content="The call was denied.")
    return replace(call, result=replace(result, is_hosted=call.is_hosted))


def _result(block: Json, path: Path) -> ToolResult:
    """Read a model message's result, whose output is wrapped with its type."""
    call_id = block.get("toolCallId")
    name = block.get("toolName")
    output = dict_or_empty(block.get("output"))
    kind = blocks.type_of(output)
    if kind and ("value" in output or kind == "execution-denied"):
        failed = kind.startswith("error") or kind == "execution-denied"
        keys = ("value", "reason")
        return blocks.result_part(
            output, path, call_id=call_id, name=name, keys=keys, inside=("output",), failed=failed
        )
    return blocks.result_part(block, path, call_id=call_id, name=name, keys=("output", "result"))
