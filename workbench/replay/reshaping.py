"""Writes a replay's answer into the body of the reply that it replaces, so that the body keeps its provider's shape."""

from typing import Any

from memoryui.lib.coerce import Json
from sessions.messages import nested_json, parser
from sessions.messages.blocks import parsed
from sessions.messages.body_paths import value_at
from sessions.messages.parts import Reasoning, Text, ToolCall
from sessions.models import Event
from sessions.presenters import body_fields, field_edits

DOES_NOT_FIT = (
    "This answer cannot replace the reply, which calls other tools or has parts that it does not fit. "
    "A fork can hold it, as an OpenAI chat message."
)


def in_shape_of(reply: Event, answer: Json) -> Json | None:
    """Return the reply's body with the answer's text and arguments, or None if the two do not fit each other.

    They fit if they call the same tools. The calls keep their ids, so that their results stay paired with them.
    """
    old = parser.read(reply, reply.body)
    new = parser.message_of(answer)
    # Calls whose results are in the same body are steps on the way to its text, and stay as they are.
    old_calls = [
        each for each in _calls(old) if not each.is_hosted and each.result is None and not _wraps_text(each, old)
    ]
    new_calls = _calls(new)
    if not old.is_understood or sorted(each.name for each in old_calls) != sorted(each.name for each in new_calls):
        return None

    body = reply.body
    for old_call, new_call in zip(_by_name(old_calls), _by_name(new_calls), strict=True):
        if old_call.arguments_path is None:
            return None
        arguments = _like(value_at(body, old_call.arguments_path), new_call.arguments)
        if arguments is None:
            return None
        body = nested_json.replaced(body, old_call.arguments_path, arguments)
    return _with_text(reply, body, new.own_text, has_calls=bool(old_calls))


def _calls(message: parser.Message) -> list[ToolCall]:
    return [part for part in message.parts if isinstance(part, ToolCall)]


def _by_name(calls: list[ToolCall]) -> list[ToolCall]:
    return sorted(calls, key=lambda call: call.name)


def _wraps_text(call: ToolCall, message: parser.Message) -> bool:
    """Whether a call only wraps the reply's text, as a Dynamiq agent's last one does."""
    texts = [part for part in message.parts if isinstance(part, Text | Reasoning)]
    return bool(call.path) and any(text.path[: len(call.path)] == call.path for text in texts)


def _like(stored: Any, arguments: Any) -> Any:
    """Return new arguments as text or as an object, as the stored ones are. None if they are no valid object."""
    if isinstance(stored, str):
        return arguments if isinstance(arguments, str) else None
    value = parsed(arguments)
    return value if isinstance(value, dict) else None


def _with_text(reply: Event, body: Json, text: str, *, has_calls: bool) -> Json | None:
    """Return the body with `text` as its last text, and without its other texts."""
    fields = [each for each in body_fields.of_body(reply, body) if each.is_words and each.group is None]
    if not fields:
        return body if has_calls else None  # A call that is an item of its own has no place for words beside it.
    values = [(each, text if each is fields[-1] else "") for each in fields]
    try:
        return field_edits.applied(reply, body, values)
    except field_edits.CannotBeEmpty:
        return None
