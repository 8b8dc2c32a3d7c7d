"""Converts tool calls and results that a file spells in its own way to OpenAI's shape."""

from typing import Any

from connectors.imports.files.general import fields
from memoryui.lib import exact_json
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, without_empty
from sessions.messages.blocks import parsed, type_of
from sessions.messages.contents import as_text, read_blocks
from sessions.messages.langchain import tool_call
from sessions.messages.parts import ToolCall, ToolResult, Unknown

CALLS = ("toolcalls", "functioncalls", "toolinvocations", "toolrequests")
CALL_ID = ("toolcallid", "callid", "tooluseid", "sourcecallid")
_NAME = ("name", "toolname", "functionname", "tool")
_ARGUMENTS = ("arguments", "args", "input", "parameters", "params", "toolinput", "toolargs", "argstext")
_OWN_RESULT = ("result", "output", "resulttext", "toolreturn", "toolresult", "tooloutput")
_RESULT = (*_OWN_RESULT, "content", "response", "observation")
_RESULT_LISTS = ("toolresults", "observation", "results")
_DETAILS = ("function", "toolcall", "toolcallmetadata", "state", "run")  # Objects that hold some of a call's fields.


def _flat(holder: Json) -> Json:
    """Return a call's or a result's fields, also those that it keeps one level down."""
    details = dicts_in(fields.values_for(holder, _DETAILS))
    return {**holder, **{key: value for each in details for key, value in each.items()}}


def _is_call(holder: Json) -> bool:
    flat = _flat(holder)
    has_arguments = fields.keys_for(dict.fromkeys(flat, True), _ARGUMENTS)
    return bool(has_arguments and fields.id_under(flat, _NAME))


def _is_result(holder: Json) -> bool:
    return bool(fields.id_under(_flat(holder), CALL_ID) and fields.keys_for(_flat(holder), _RESULT))


def _call(holder: Json) -> Json:
    flat = _flat(holder)
    name = fields.id_under(flat, _NAME)
    arguments: Any = next(iter(fields.values_for(flat, _ARGUMENTS)), {})
    call_id = fields.id_under(flat, (*CALL_ID, "id")) or f"name:{name}"
    return tool_call(call_id, name, arguments if isinstance(arguments, str) else exact_json.dumps(arguments))


def result_body(holder: Json, call_id: str | None = None) -> Json:
    """Return the body of a tool's result. `call_id` stands in where the holder names no call."""
    flat = _flat(holder)
    content = next(iter(fields.values_for(flat, _RESULT)), "")
    call_id = fields.id_under(flat, CALL_ID) or call_id
    return {"role": "tool", **without_empty(tool_call_id=call_id), "content": as_text(content)}


def is_unread_call(block: Any) -> bool:
    """Return whether a block is a call that the shape readers do not know, or whose name or id they miss."""
    if not isinstance(block, dict) or "tool" not in type_of(block) or not _is_call(block):
        return False
    return any(
        isinstance(part, Unknown) or (isinstance(part, ToolCall) and part.id != _call(block)["id"])
        for part in read_blocks(block, ())
    )


def is_unread_result(block: Any) -> bool:
    """Return whether a block is a result that the shape readers do not know, or whose content or id they miss."""
    if not isinstance(block, dict) or "tool" not in type_of(block) or _is_call(block) or not _is_result(block):
        return False
    return any(
        isinstance(part, Unknown)
        or (isinstance(part, ToolResult) and (part.content is None or part.call_id.startswith("name:")))
        for part in read_blocks(block, ())
    )


def convert(entries: list[Json]) -> tuple[list[Json], list[Json]]:
    """Return the calls in the entries, and the bodies of the results that stand in them too."""
    calls = [_call(entry) for entry in entries]
    pairs = zip(entries, calls, strict=True)
    return calls, [
        result_body(entry, call["id"]) for entry, call in pairs if fields.keys_for(_flat(entry), _OWN_RESULT)
    ]


def take_calls(rest: Json) -> list[Json]:
    """Remove the lists of calls from a message's fields, and return their entries."""
    taken = []
    for key in fields.keys_for(rest, CALLS):
        entries = dicts_in(parsed(rest[key]))
        if entries and all(fields.id_under(_flat(entry), _NAME) for entry in entries):
            taken += entries
            del rest[key]
    return taken


def take_results(rest: Json, calls: list[Json]) -> list[Json]:
    """Remove the list of results from the fields of a message that has these calls, and return their bodies."""
    for key in fields.keys_for(rest, _RESULT_LISTS):
        entries = dicts_in(parsed(rest[key])) or dicts_in(dict_or_empty(rest[key]).get("results"))
        if entries and all(fields.keys_for(entry, _RESULT) for entry in entries):
            del rest[key]
            only_call = calls[0]["id"] if len(calls) == len(entries) == 1 else None
            return [result_body(entry, only_call) for entry in entries]
    return []


def bodies_of(item: Json) -> list[Json]:
    """Return the bodies of an item that is nothing but calls or results, itself or in its `content`."""
    labels = fields.values_for(item, ("type", "kind", "role", "messagetype"))
    is_about_a_tool = any("tool" in str(label).lower() for label in labels)
    entries = dicts_in(item.get("content"))
    if entries and not any(isinstance(part, Unknown) for part in read_blocks(entries, ())):
        return []
    if not entries and (is_about_a_tool or fields.id_under(_flat(item), CALL_ID)):
        has_words = fields.keys_for(item, ("toolcall",)) and fields.keys_for(item, ("content", "text"))
        entries = [] if has_words else [dict_or_empty(item.get("data")) or item]
    if entries and all(map(_is_call, entries)):
        calls, results = convert(entries)
        return [{"role": "assistant", "content": None, "tool_calls": calls}, *results]
    return [result_body(entry) for entry in entries] if all(map(_is_result, entries)) else []
