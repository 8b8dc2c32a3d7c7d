"""Converts LangChain's messages, in its three serialisations, to event bodies.

They are read as plain JSON: a class name is only a label.
"""

from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, list_or_empty, str_or_empty, without_empty


def tool_call(call_id: str, name: Any, arguments: Any) -> Json:
    """Return a tool call in OpenAI's shape."""
    return {"id": call_id, "type": "function", "function": {"name": str_or_empty(name), "arguments": arguments}}


_ROLES = {"human": "user", "ai": "assistant", "system": "system", "tool": "tool", "function": "tool", "chat": ""}


def _kind(name: Any) -> str:
    """Return the kind of message that a class or type name means: "ai" for "AIMessageChunk", "AIMessage" and "ai"."""
    return str_or_empty(name).removesuffix("Chunk").removesuffix("Message").lower()


def fields_of(item: Any) -> Json | None:
    """Return a message's fields, with its kind under `type`, or None if `item` is no message."""
    item = dict_or_empty(item)
    if "lc" in item and isinstance(item.get("kwargs"), dict):
        fields = item["kwargs"]
        kind = _kind(item["kwargs"].get("type") or next(reversed(list_or_empty(item.get("id"))), None))
    elif isinstance(item.get("data"), dict):
        fields = item["data"]
        kind = _kind(item.get("type"))
    else:
        fields = item
        kind = _kind(item.get("type"))
        if "content" not in item or ("role" in item and kind != "chat"):
            return None
    return {**fields, "type": kind} if kind in (*_ROLES, "remove") else None


def body_of(fields: Json) -> Json:
    """Return the event body, in OpenAI's shape, for the result of `fields_of`."""
    extra = dict_or_empty(fields.get("additional_kwargs"))
    calls = [
        tool_call(str_or_empty(call.get("id")), call.get("name"), call.get("args"))
        for call in (*dicts_in(fields.get("tool_calls")), *dicts_in(fields.get("invalid_tool_calls")))
    ]
    for call in (each["function"] for each in calls if not isinstance(each["function"]["arguments"], str)):
        call["arguments"] = exact_json.dumps(call["arguments"] or {})
    kept = {
        name: fields.get(name)
        for name in ("name", "tool_call_id", "id", "artifact", "usage_metadata", "response_metadata")
    }
    return {
        "role": _ROLES.get(fields["type"]) or str_or_empty(fields.get("role")) or "user",
        "content": fields.get("content", ""),
        **without_empty(
            tool_calls=calls or dicts_in(extra.get("tool_calls")),
            function_call=extra.get("function_call"),
            reasoning_content=extra.get("reasoning_content"),
            status="error" if fields.get("status") == "error" else None,
            **kept,
        ),
    }
