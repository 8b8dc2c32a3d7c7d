"""Parses OpenAI's and Anthropic's chat messages, one conversation to a record. They have no ids or titles."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from connectors.imports.conversation import Conversation, Format, Turn, Unreadable
from connectors.imports.files.formats import common
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, parse_time

_HOLDERS = ("conversation", "request", "body")
_ANTHROPIC_BLOCKS = ("tool_use", "tool_result", "thinking")
_TIMES = ("timestamp", "created_at", "createdAt", "create_time", "created", "sent_at", "time", "datetime", "date", "ts")


def is_message(item: Any) -> bool:
    return isinstance(item, dict) and "role" in item


def request_of(record: Any) -> Json | None:
    """Return the object in a record that holds `messages`, and perhaps `system`, or None."""
    holders = [record, *map(dict_or_empty(record).get, _HOLDERS)]
    requests = (each if isinstance(each, dict) else {"messages": each} for each in holders)
    return next((each for each in requests if any(map(is_message, dicts_in(each.get("messages"))))), None)


def _logged_reply(record: Json) -> list[Any]:
    """Return the reply in a logged request's `response`, as a list of at most one message."""
    response = dict_or_empty(record.get("response"))
    if choices := dicts_in(response.get("choices")):
        reply = choices[0].get("message")
        return [{"role": "assistant", **reply}] if isinstance(reply, dict) else []
    return [{"role": "assistant", "content": response["content"]}] if response.get("content") else []


def _time_of(message: Json) -> datetime | None:
    """Return the time that an app has added to a message, if it has."""
    return next(filter(None, (parse_time(message[key]) for key in _TIMES if key in message)), None)


def _turns(position: int, message: Json) -> list[Turn]:
    """Convert a message to turns.

    Anthropic sends tool results as the user's, so words beside them become a second turn.
    """
    time = _time_of(message)
    blocks = dicts_in(message.get("content"))
    results = [block for block in blocks if block.get("type") == "tool_result"]
    if message.get("role") != "user" or not results or len(results) == len(message["content"]):
        return [Turn(message, outside_id=f"@{position}", occurred_at=time)]
    words = [block for block in message["content"] if block not in results]
    return [
        Turn({**message, "content": results}, outside_id=f"@{position}", occurred_at=time),
        Turn({**message, "content": words}, outside_id=f"@{position}+", occurred_at=time),
    ]


def _read(record: Any) -> Iterator[Conversation | Unreadable]:
    request = request_of(record) or {}
    messages = [*request["messages"], *_logged_reply(dict_or_empty(record))]
    rest = {
        key: value for key, value in dict_or_empty(record).items() if key not in ("messages", "response", *_HOLDERS)
    }
    system = request.get("system") or rest.get("system")
    if system and isinstance(system, str | list):
        rest.pop("system", None)
        messages = [{"role": "system", "content": system}, *messages]
    if stray := [position for position, message in enumerate(messages, 1) if not isinstance(message, dict)]:
        yield Unreadable(f"Message {stray[0]} is not a JSON object.")
    else:
        turns = [turn for position, message in enumerate(messages) for turn in _turns(position, message)]
        yield Conversation(turns, known_by=messages, started_at=common.first_time(turns), metadata=rest)


def _is_anthropic(record: Any) -> bool:
    request = request_of(record) or {}
    blocks = (block for message in dicts_in(request.get("messages")) for block in dicts_in(message.get("content")))
    return bool(request.get("system")) or any(block.get("type") in _ANTHROPIC_BLOCKS for block in blocks)


FORMAT = Format("openai-chat", "OpenAI chat messages", lambda record: request_of(record) is not None, _read)
ANTHROPIC = Format(FORMAT.name, "Anthropic messages", _is_anthropic, _read)
