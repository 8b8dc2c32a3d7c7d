"""LangChain's messages, in its three serialisations. They are read as plain JSON: a class name is only a label."""

from collections.abc import Iterator
from typing import Any

from connectors.conversation import Conversation, Format, Turn
from connectors.files.formats import common
from connectors.files.formats.common import Json, a_dict, a_list, a_text, an_id, dicts, filled
from memoryui.lib import exact_json

_ROLES = {"human": "user", "ai": "assistant", "system": "system", "tool": "tool", "function": "tool", "chat": ""}


def _kind(name: Any) -> str:
    """ "AIMessageChunk", "AIMessage" and "ai" are one kind."""
    return a_text(name).removesuffix("Chunk").removesuffix("Message").lower()


def fields_of(item: Any) -> Json | None:
    """A message's fields, with its kind under `type`. None if it is no message."""
    item = a_dict(item)
    if "lc" in item and isinstance(item.get("kwargs"), dict):
        fields, kind = item["kwargs"], _kind(item["kwargs"].get("type") or next(reversed(a_list(item.get("id"))), None))
    elif isinstance(item.get("data"), dict):
        fields, kind = item["data"], _kind(item.get("type"))
    else:
        fields, kind = item, _kind(item.get("type"))
        if "content" not in item or ("role" in item and kind != "chat"):
            return None
    return {**fields, "type": kind} if kind in (*_ROLES, "remove") else None


def body_of(fields: Json) -> Json:
    extra = a_dict(fields.get("additional_kwargs"))
    calls = [
        common.tool_call(a_text(call.get("id")), call.get("name"), call.get("args"))
        for call in (*dicts(fields.get("tool_calls")), *dicts(fields.get("invalid_tool_calls")))
    ]
    for call in (each["function"] for each in calls if not isinstance(each["function"]["arguments"], str)):
        call["arguments"] = exact_json.dumps(call["arguments"] or {})
    kept = {
        name: fields.get(name)
        for name in ("name", "tool_call_id", "id", "artifact", "usage_metadata", "response_metadata")
    }
    return {
        "role": _ROLES.get(fields["type"]) or a_text(fields.get("role")) or "user",
        "content": fields.get("content", ""),
        **filled(
            tool_calls=calls or dicts(extra.get("tool_calls")),
            function_call=extra.get("function_call"),
            reasoning_content=extra.get("reasoning_content"),
            status="error" if fields.get("status") == "error" else None,
            **kept,
        ),
    }


def _messages(record: Any) -> list[Json]:
    items = record if isinstance(record, list) else a_list(a_dict(record).get("messages"))
    return [fields for item in items if (fields := fields_of(item))]


def _read(record: Any) -> Iterator[Conversation]:
    said = [fields for fields in _messages(record) if fields["type"] != "remove"]
    # A system prompt may be one object that every conversation shares.
    first_id = next((an_id(fields.get("id")) for fields in said if fields["type"] != "system"), None)
    yield Conversation(
        [Turn(body_of(fields), outside_id=an_id(fields.get("id"))) for fields in said],
        **common.known_by(first_id),
        metadata={key: value for key, value in a_dict(record).items() if key != "messages"},
    )


FORMAT = Format("langchain", "LangChain messages", lambda record: bool(_messages(record)), _read)
