"""Reads the items of OpenAI's Responses API, also as the Agents SDKs for Python and JavaScript store them."""

from dataclasses import replace

from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, str_or_empty
from sessions.messages import blocks
from sessions.messages.parts import Marker, Part, Path, ToolCall

NAME = "openai-responses"
_CALL_IDS = ("call_id", "callId")
_ARGUMENTS = ("arguments", "input", "action", "actions", "operation", "queries", "code")
_MARKERS = {
    "item_reference": "Reference to an earlier item",
    "compaction": "Compacted history",
    "mcp_list_tools": "List of MCP tools",
    "mcp_approval_request": "Request for approval",
    "mcp_approval_response": "Answer to a request for approval",
}


def read_block(block: Json, path: Path) -> Part | None:
    kind = blocks.type_of(block)
    if kind in ("input_text", "output_text"):
        return blocks.text_part(block, path, "text", "value", kind)
    if kind == "computer_screenshot":
        return blocks.media_part(path, kind="image", url=block.get("image_url"))
    if kind in ("input_image", "input_file"):
        return blocks.media_part(
            path,
            kind=kind.removeprefix("input_"),
            url=blocks.first_value(block, "image_url", "image", "file_url", "file"),
            data=block.get("file_data"),
            name=block.get("filename"),
        )
    if kind == "reasoning" and _is_reasoning_item(block):
        pieces = [*dicts_in(block.get("summary")), *dicts_in(block.get("content")), *dicts_in(block.get("rawContent"))]
        text = "\n\n".join(dict.fromkeys(str_or_empty(piece.get("text")) for piece in pieces))
        # The provider knows the item by its id, so one without encrypted content cannot be edited either.
        return blocks.reasoning_part(text, path, blocks.first_value(block, "encrypted_content", "id"))
    if kind in _MARKERS:
        return Marker(_MARKERS[kind], path)
    if kind.endswith(("_call_output", "_call_result")):
        call_id = blocks.first_value(block, *_CALL_IDS, "tool_call_id", "id")
        return blocks.result_part(block, path, call_id=call_id, name=block.get("name"), keys=("output", "content"))
    if kind.endswith("_call"):
        return _call(block, path, kind)
    return None


def _is_reasoning_item(block: Json) -> bool:
    return "encrypted_content" in block or any(isinstance(block.get(key), list) for key in ("summary", "content"))


def _call(block: Json, path: Path, kind: str) -> ToolCall | None:
    """A call with a `call_id` is the agent's to run. Any other is a hosted tool's, and holds its own outcome."""
    call_id = blocks.first_value(block, *_CALL_IDS)
    if kind in ("function_call", "tool_call", "invalid_tool_call", "server_tool_call") and call_id is None:
        return None
    if call_id is None and block.keys().isdisjoint(("id", "status")):
        return None
    name = block.get("name") or dict_or_empty(block.get("function")).get("name") or kind.removesuffix("_call")
    if isinstance(block.get("function"), dict) or "args" in block:  # A chat call that has a `call_id` too.
        return None
    call = blocks.call_part(block, path, call_id=call_id or block.get("id"), name=name, keys=_ARGUMENTS)
    if call_id is not None:
        return blocks.with_own_result(replace(call, is_custom=kind == "custom_tool_call"), block)
    keys = ("output", "outputs", "results", "error")
    result = blocks.result_part(block, path, call_id=block.get("id"), name=name, keys=keys)
    if kind == "image_generation_call" and isinstance(block.get("result"), str):
        result = replace(result, content=[{"type": "image", "data": block["result"]}])
    return replace(call, result=replace(result, is_hosted=True), is_hosted=True)
