"""Finds the messages in what a trace has recorded as the input or the output of a call, in any provider's shape."""

from contextlib import suppress
from typing import Any

from connectors.imports.files.formats import injected
from memoryui.lib import exact_json
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, list_or_empty, without_empty
from memoryui.lib.errors import Invalid
from sessions.messages.blocks import parsed
from sessions.messages.contents import as_text
from sessions.messages.langchain import body_of, fields_of
from sessions.messages.parser import message_of

_LISTS = ("messages", "contents", "input", "prompt")
_INSTRUCTIONS = ("system", "instructions", "system_instruction", "systemInstruction")


def unpacked(value: Any) -> Any:
    """Return what a text holds as JSON, even if it was encoded twice, or else the value itself."""
    if isinstance(value, str) and value.startswith('"'):
        with suppress(Invalid):
            value = exact_json.loads(value)
    return parsed(value)


def instructions_in(value: Any) -> list[Json]:
    """Return a system prompt, given as a text or as parts, as a list of at most one message."""
    value = unpacked(value)
    text = as_text(dict_or_empty(value).get("parts", value)) if value else ""
    return [{"role": "system", "content": text}] if text else []


def _message(item: Any) -> Json | None:
    """Return an item as an event body, or None if it is no message."""
    if not isinstance(item, dict):
        return None
    if fields := fields_of(item):
        return body_of(fields)
    if item.get("role") == "tool" and "function" in dict_or_empty(item.get("content")):
        return None  # Langfuse lists the definitions of LangChain's tools among the messages.
    if "role" in item:
        return item
    is_item = "part_kind" not in item and ("type" in item or "kind" in item) and "text" not in item
    return item if is_item and message_of(item).is_understood else None


def _messages(items: Any) -> list[Json]:
    flat = [item for each in list_or_empty(items) for item in (each if isinstance(each, list) else [each])]
    return list(filter(None, map(_message, flat)))


def inputs_in(value: Any) -> list[Json]:
    """Return the messages of a request, a list of messages or a plain prompt."""
    value = unpacked(value)
    if isinstance(value, str):
        return [{"role": "user", "content": value}] if value.strip() else []
    if not isinstance(value, dict):
        return _messages(value)
    if "role" in value:
        return [value]
    holders = (value, dict_or_empty(value.get("config")))
    system = next((holder[key] for holder in holders for key in _INSTRUCTIONS if holder.get(key)), None)
    listed = next((value[key] for key in _LISTS if isinstance(value.get(key), list | str)), None)
    return [*instructions_in(system), *inputs_in(listed)]


def unknown_input(value: Any) -> list[Json]:
    """Return an input in which no message was found as a system message, so that it is kept."""
    return [injected.as_system({"content": as_text(value)})] if value else []


def outputs_in(value: Any) -> list[Json]:
    """Return the messages of a response, a list of messages or a plain reply."""
    value = unpacked(value)
    response = dict_or_empty(value)
    if choices := dicts_in(response.get("choices")):
        found = [{"role": "assistant", **(dict_or_empty(choices[0].get("message")) or choices[0])}]
    elif candidates := dicts_in(response.get("candidates")):
        found = _messages([candidates[0].get("content")])
    elif "tool_calls" in response and "role" not in response and not fields_of(response):
        found = [{"role": "assistant", **response}]
    else:
        nested = (response.get("output"), [response.get("content")], response.get("messages"))
        found = next(filter(None, map(_messages, ([value], *nested))), [])
    if found or not value or response.get("output") == []:
        return found
    return [{"role": "assistant", "content": as_text(value)}]


def with_model(outputs: list[Json], model: Any, input_tokens: Any, output_tokens: Any) -> list[Json]:
    """Return a call's outputs with its model and its token counts on the last one, unless that has its own."""
    usage = without_empty(input_tokens=input_tokens or None, output_tokens=output_tokens or None)
    added = without_empty(model=model, usage=usage)
    return [*outputs[:-1], *({**added, **last} for last in outputs[-1:])]
