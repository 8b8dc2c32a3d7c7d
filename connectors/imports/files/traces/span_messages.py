"""Reads the messages in a span's attributes, in each of the conventions that libraries write them in."""

from collections.abc import Callable
from typing import Any

from connectors.imports.files.traces import payloads
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, first_id, without_empty
from sessions.messages.contents import as_text
from sessions.messages.langchain import tool_call

Messages = tuple[list[Json], list[Json]]  # The inputs and the outputs of a call.

_EVENT_ROLES = {f"gen_ai.{role}.message": role for role in ("system", "user", "assistant", "tool")}


def _numbered(attributes: Json, prefix: str) -> list[Json]:
    """Unflatten a list: with the prefix "a", the attribute "a.0.b" is the key "b" of its first item."""
    items: dict[int, Json] = {}
    for name, value in attributes.items():
        number, _, key = name.removeprefix(f"{prefix}.").partition(".")
        if name.startswith(f"{prefix}.") and number.isdecimal() and len(number) < 10:
            # OpenInference puts the kind of item before each key.
            key = key.removeprefix("message.").removeprefix("tool_call.").removeprefix("message_content.")
            items.setdefault(int(number), {})[key] = value
    return [items[number] for number in sorted(items)]


def _flattened_message(fields: Json, default_role: str) -> Json:
    calls = [
        tool_call(
            first_id(call.get("id")) or "",
            call.get("name", call.get("function.name")),
            call.get("arguments", call.get("function.arguments")),
        )
        for call in _numbered(fields, "tool_calls")
    ]
    content = fields.get("content", "\n\n".join(as_text(each.get("text")) for each in _numbered(fields, "contents")))
    blocks = dicts_in(payloads.unpacked(content))
    role = fields.get("role") or default_role
    if role != "tool" and blocks and all("type" in block for block in blocks):
        content = blocks
    if calls and not content:
        content = None
    return {
        "role": role,
        "content": content,
        **without_empty(tool_calls=calls, tool_call_id=fields.get("tool_call_id")),
    }


def _flattened(inputs: str, outputs: str) -> Callable[[Json], Messages]:
    """Return a reader of messages that have an attribute for each field, under these prefixes."""
    return lambda attributes: (
        [_flattened_message(fields, "user") for fields in _numbered(attributes, inputs)],
        [_flattened_message(fields, "assistant") for fields in _numbered(attributes, outputs)],
    )


def _as_json(inputs: str, outputs: str) -> Callable[[Json], Messages]:
    """Return a reader of messages that are whole in the two attributes of these names."""
    return lambda attributes: (payloads.inputs_in(attributes.get(inputs)), payloads.outputs_in(attributes.get(outputs)))


def _gen_ai(attributes: Json) -> Messages:
    inputs, outputs = _as_json("gen_ai.input.messages", "gen_ai.output.messages")(attributes)
    instructions = payloads.instructions_in(attributes.get("gen_ai.system_instructions")) if inputs else []
    return [*instructions, *inputs], outputs


def _event_message(role: str, content: Any, fields: Json) -> Json:
    blocks = dicts_in(payloads.unpacked(content))
    more = without_empty(tool_calls=dicts_in(payloads.unpacked(fields.get("tool_calls"))))
    if role == "tool":
        more |= without_empty(tool_call_id=fields.get("id"))
    return {"role": role, "content": blocks or content, **more}


def _events(attributes: Json) -> Messages:
    """Read the convention in which each message is an event of the span."""
    inputs = []
    outputs = []
    for event in dicts_in(attributes.get("events")):
        name = str(event.get("event.name"))
        if name in _EVENT_ROLES:
            inputs.append(_event_message(_EVENT_ROLES[name], event.get("content"), event))
        elif name == "gen_ai.choice":
            reply = dict_or_empty(payloads.unpacked(event.get("message"))) or {"content": event.get("message")}
            outputs.append(_event_message("assistant", reply.get("content"), reply))
    return inputs, outputs


def _ai_sdk(attributes: Json) -> Messages:
    inputs = payloads.inputs_in(attributes.get("ai.prompt.messages"))
    text = attributes.get("ai.response.text")
    calls = dicts_in(payloads.unpacked(attributes.get("ai.response.toolCalls")))
    parts = [*([{"type": "text", "text": text}] if text else []), *({"type": "tool-call", **call} for call in calls)]
    return inputs, [{"role": "assistant", "content": parts}] if inputs and parts else []


# Several libraries may have traced one call. The first of these that finds messages in a trace reads all of it.
CONVENTIONS: list[Callable[[Json], Messages]] = [
    _gen_ai,
    _flattened("gen_ai.prompt", "gen_ai.completion"),
    _flattened("llm.input_messages", "llm.output_messages"),
    _events,
    _as_json("gcp.vertex.agent.llm_request", "gcp.vertex.agent.llm_response"),
    _ai_sdk,
    _as_json("gen_ai.prompt", "gen_ai.completion"),
]
