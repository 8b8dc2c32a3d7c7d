"""Builds bodies that the shape readers know, from texts and tool calls that a file spells in its own way."""

from typing import Any

from connectors.imports.files.general import fields
from memoryui.lib import exact_json
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, first_id, without_empty
from sessions.messages.blocks import parsed, type_of
from sessions.messages.contents import read_blocks
from sessions.messages.langchain import tool_call
from sessions.messages.parts import Unknown

CALLS = ("toolcalls", "functioncalls", "toolinvocations")
_TOOL_NAME = ("name", "toolname", "functionname", "tool")
_ARGUMENTS = ("arguments", "args", "input", "parameters", "params", "toolinput", "toolargs")
_CALL_ID = ("toolcallid", "callid", "tooluseid", "sourcecallid")
_RESULT = ("result", "output", "content", "response")
_RESULTS = ("toolresults", "observation", "results")
_REASONING = ("reasoningcontent", "reasoning", "thinking", "thought")
_MAX_NESTING = 5


def is_known(content: Any) -> bool:
    """Return whether the shape readers know every block of the content."""
    return not any(isinstance(part, Unknown) for part in read_blocks(content, ()))


def content_of(value: Any, depth: int = 0) -> str | list[Any] | None:
    """Return a value as a text or a list of blocks, or None if it holds no words. Unknown blocks stay as they are."""
    if isinstance(value, str):
        held = dicts_in(parsed(value))
        if held and is_known(held):
            return held
        return value
    if isinstance(value, dict) and depth < _MAX_NESTING:
        inner = (content_of(each, depth + 1) for each in fields.values_for(value, (*fields.TEXT, *fields.ANSWER)))
        return next(filter(None, inner), None)
    if isinstance(value, list) and depth < _MAX_NESTING:
        blocks = [block for each in value for block in _blocks(each, depth)]
        if len({isinstance(each, str) for each in value}) == 2 and all(map(_is_text, blocks)):
            return "".join(each if isinstance(each, str) else each["text"] for each in blocks)  # Runs of styled text.
        return blocks if any(is_known([block]) or _is_call_block(block) for block in blocks) else None
    return None


def _is_text(block: Any) -> bool:
    return isinstance(block, str) or (isinstance(block, dict) and isinstance(block.get("text"), str))


def _blocks(block: Any, depth: int) -> list[Any]:
    """Return a block in a shape that is known if it can be, or the blocks that it only wraps."""
    held = dicts_in(dict_or_empty(block).get("content"))
    if held and not is_known(block) and not fields.id_under(block, _CALL_ID) and all(map(is_known, held)):
        return held
    return [_block(block, depth)]


def _block(block: Any, depth: int) -> Any:
    if not isinstance(block, dict) or is_known(block):
        return block
    kind = type_of(block) or type_of(block, "kind")
    text = content_of(block, depth + 1)
    is_words = not kind or "text" in kind or "markdown" in kind or "text" in block or kind in ("request", "response")
    if isinstance(text, str) and ("think" in kind or "reason" in kind):
        return {"type": "reasoning", "text": text}
    return {"type": "text", "text": text} if isinstance(text, str) and is_words else block


def _call(call: Json) -> Json | None:
    function = dict_or_empty(call.get("function")) or call
    name = fields.id_under(function, _TOOL_NAME)
    if name is None:
        return None
    arguments: Any = next(iter(fields.values_for(function, _ARGUMENTS)), {})
    call_id = fields.id_under(call, (*_CALL_ID, "id")) or f"name:{name}"
    return tool_call(call_id, name, arguments if isinstance(arguments, str) else exact_json.dumps(arguments))


def _result(call_id: str | None, holder: Json) -> Json:
    content = next(iter(fields.values_for(holder, _RESULT)), "")
    text = content if isinstance(content, str) else exact_json.dumps(content)
    return {"role": "tool", **without_empty(tool_call_id=call_id), "content": text}


def tool_bodies(item: Json) -> list[Json]:
    """Return the bodies of an item that is nothing but calls or results, itself or in its `content`."""
    is_about_a_tool = any("tool" in str(label).lower() for label in fields.values_for(item, ("type", "kind", "role")))
    entries = dicts_in(item.get("content")) or ([dict_or_empty(item.get("data")) or item] if is_about_a_tool else [])
    if about_call := dicts_in(fields.values_for(item, ("toolcallmetadata",))):
        entries = [{**item, **about_call[0]}]
    if not entries or (entries == item.get("content") and is_known(entries)):
        return []
    if all(fields.keys_for(each, _ARGUMENTS) or "arguments" in each for each in entries) and all(map(_call, entries)):
        return build("assistant", None, {"tool_calls": entries})
    if all(fields.id_under(each, _CALL_ID) and fields.keys_for(each, _RESULT) for each in entries):
        return [_result(fields.id_under(each, _CALL_ID), each) for each in entries]
    return []


def _is_call_block(block: Any) -> bool:
    if not isinstance(block, dict) or "tool" not in type_of(block) or is_known(block) or not _call(block):
        return False
    return any(key in {**block, **dict_or_empty(block.get("state"))} for key in _ARGUMENTS)


def has_unread_words(content: Any) -> bool:
    """Return whether a list has texts or calls that the shape readers would miss as it stands."""
    return any(_is_call_block(block) or _blocks(block, 0) != [block] for block in dicts_in(content))


def build(role: str, content: Any, rest: Json, name: str = "") -> list[Json]:
    """Return a message's body, and one for each tool result that it holds. Other fields go under `metadata`."""
    rest = dict(rest)
    calls = []
    results = []
    after = []
    if isinstance(content, list) and (in_content := [block for block in content if _is_call_block(block)]):
        end = content.index(in_content[-1]) + 1
        after = [{"role": role, "content": content[end:]}] if content[end:] else []
        content = [block for block in content[:end] if block not in in_content] or None
        rest["function_calls"] = [{**block, **dict_or_empty(block.get("state"))} for block in in_content]
    for key in fields.keys_for(rest, CALLS):
        entries = dicts_in(parsed(rest[key]))
        converted = [(entry, call) for entry in entries if (call := _call(entry))]
        calls += [call for _, call in converted]
        results += [_result(call["id"], entry) for entry, call in converted if fields.keys_for(entry, _RESULT[:2])]
        if entries and len(converted) == len(entries):
            del rest[key]
    for key in fields.keys_for(rest, _RESULTS) if calls and not results else []:
        entries = dicts_in(parsed(rest[key])) or dicts_in(dict_or_empty(rest[key]).get("results"))
        if entries and all(fields.keys_for(entry, _RESULT) for entry in entries):
            only_call = calls[0]["id"] if len(calls) == len(entries) == 1 else None
            results += [_result(first_id(fields.id_under(entry, _CALL_ID), only_call), entry) for entry in entries]
            del rest[key]
    thought_key = next((key for key in fields.keys_for(rest, _REASONING) if isinstance(rest[key], str)), None)
    beside = without_empty(
        name=name,
        reasoning_content=thought_key and rest.pop(thought_key),
        tool_calls=calls,
        tool_call_id=fields.id_under(rest, _CALL_ID) if role == "tool" else None,
        metadata=without_empty(**rest),
    )
    if after and not results:  # The results are still to come, and must follow their calls.
        content = [*(content or []), *after.pop()["content"]]
    return [{"role": role, "content": content, **beside}, *results, *after]
