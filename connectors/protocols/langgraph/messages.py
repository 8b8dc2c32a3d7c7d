"""Converts between a serialised LangChain message and the body of its event."""

import json
from typing import Any

from msgpack import ExtType

from connectors.protocols.langgraph import blobs
from connectors.protocols.langgraph.blobs import SerializedValue
from memoryui.lib import exact_json
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in
from memoryui.lib.errors import Conflict, Invalid
from sessions.messages import langchain
from sessions.messages.blocks import parsed
from sessions.messages.parser import ROLES

REMOVE = "remove"
# For each role, LangChain's type of message, and the start of its class name.
_CLASSES = {
    "user": ("human", "Human"),
    "assistant": ("ai", "AI"),
    "system": ("system", "System"),
    "tool": ("tool", "Tool"),
}
_OPTIONAL = ("name", "tool_call_id", "artifact", "usage_metadata")
_EXTRAS = ("function_call", "reasoning_content")
_KEYS = ("role", "content", "id", "tool_calls", "status", "response_metadata", *_OPTIONAL, *_EXTRAS)


def body_of(serialized: SerializedValue) -> Json | None:
    """Return a message as an event's body, or None if it is no message or cannot be read.

    An order to remove a message has the role REMOVE.
    """
    try:
        tree = blobs.tree_of(serialized)
        name, arguments = blobs.class_and_arguments(tree)
        item = blobs.to_plain(arguments)
    except blobs.Unreadable:
        return None
    if name and isinstance(item, dict):
        item = {"type": name, "content": "", **item} if "Message" in name else item
    if fields := langchain.fields_of(item):
        return {"role": REMOVE, "id": fields.get("id")} if fields["type"] == REMOVE else langchain.body_of(fields)
    if isinstance(item, list) and [type(each) for each in item] == [str, str]:
        item = {"role": item[0], "content": item[1]}
    is_message = not name and isinstance(item, dict) and isinstance(item.get("role"), str) and "content" in item
    return {**item, "role": ROLES.get(item["role"], item["role"])} if is_message else None


def as_object(serialized: SerializedValue) -> SerializedValue:
    """Convert a caller's shorthand (a text, a pair or a dict) to the message object that a reducer makes of it."""
    try:
        tree = blobs.tree_of(serialized)
        body = {"role": "user", "content": tree} if isinstance(tree, str) else body_of(serialized)
        if isinstance(tree, ExtType) or serialized.type != blobs.MSGPACK or body is None or body["role"] == REMOVE:
            return serialized
        return with_body(None, {key: body[key] for key in _KEYS if key in body})
    except (blobs.Unreadable, Invalid):
        return serialized


def with_body(serialized: SerializedValue | None, body: Json) -> SerializedValue:
    """Return a message with its body replaced, or a new message if `serialized` is None.

    Its id, and all that a body does not show, stay as they were.
    """
    old = (serialized and body_of(serialized)) or {}
    body = {**json.loads(exact_json.dumps(body)), **({"id": old["id"]} if "id" in old else {})}
    if serialized is not None and serialized.type != blobs.MSGPACK:
        raise Conflict("This message is stored as JSON, by LangGraph.js or an older LangGraph, and cannot be changed.")
    if not isinstance(body.get("content"), str | list):
        raise Invalid("An agent reads this as a message, so it needs a content: a text or a list.", loc=("body",))
    tree = serialized and blobs.tree_of(serialized)
    try:
        if serialized is not None and not isinstance(tree, ExtType):  # This graph keeps its messages as plain data.
            is_pair = blobs.is_list(tree) and body.keys() == {"role", "content"}
            return blobs.pack([body["role"], body["content"]] if is_pair else body)
        if tree is None or body["role"] != old["role"]:
            tree = _empty_message(body["role"])
            old = {}
        return blobs.pack(
            blobs.with_arguments(tree, _updated_fields(dict(blobs.class_and_arguments(tree)[1]), old, body))
        )
    except (OverflowError, ValueError):
        raise Invalid("LangGraph cannot store a lone surrogate, or a number of over 64 bits.", loc=("body",)) from None


def _empty_message(role: str) -> ExtType:
    kind, name = _CLASSES.get(role, ("chat", "Chat"))
    fields: Json = {"type": kind, "additional_kwargs": {}, "response_metadata": {}}
    if kind == "chat":
        fields["role"] = role
    described = [f"langchain_core.messages.{kind}", f"{name}Message", fields, "model_validate_json"]
    return ExtType(blobs.PYDANTIC, blobs.pack(described).data)


def _updated_fields(fields: Json, old: Json, body: Json) -> Json:
    """Return a message's fields, updated wherever `body` differs from the `old` body."""
    if unknown := [key for key in body if key not in _KEYS]:
        raise Invalid(f"The agent would not read “{unknown[0]}”. A message has {', '.join(_KEYS)}.", loc=("body",))
    if body["role"] == "tool" and not isinstance(body.get("tool_call_id"), str):
        raise Invalid("A tool's message needs a tool_call_id.", loc=("body",))
    changed = {key for key in _KEYS if not exact_json.same(body.get(key), old.get(key))}
    fields |= {key: body.get(key) for key in ("content", "id", *_OPTIONAL) if key in changed}
    extra = {key: value for key, value in dict_or_empty(fields.get("additional_kwargs")).items() if key not in changed}
    fields["additional_kwargs"] = extra | {key: body[key] for key in _EXTRAS if key in changed and key in body}
    if "response_metadata" in changed:
        fields["response_metadata"] = dict_or_empty(body.get("response_metadata"))
    if "status" in changed:
        fields["status"] = "error" if body.get("status") == "error" else "success"
    if "tool_calls" in changed:
        fields["tool_calls"] = [_langchain_tool_call(each) for each in dicts_in(body.get("tool_calls"))]
        fields["invalid_tool_calls"] = []
    return fields


def _langchain_tool_call(call: Json) -> Json:
    function = dict_or_empty(call.get("function")) or call
    arguments: Any = parsed(function.get("arguments", function.get("args", {})))
    if not (isinstance(arguments, dict) and isinstance(function.get("name"), str)):
        raise Invalid("A tool call needs a name, and arguments that are a JSON object.", loc=("body",))
    plain = json.loads(exact_json.dumps(arguments))
    return {"name": function["name"], "args": plain, "id": call.get("id"), "type": "tool_call"}
