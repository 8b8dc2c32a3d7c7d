"""Parses SWE-agent's trajectories, whose `history` holds OpenAI's chat messages. Only the task is the user's."""

from collections.abc import Iterator
from typing import Any

from connectors.imports.conversation import Conversation, Format, Turn
from connectors.imports.files.formats import injected, openai_chat
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, list_or_empty, without_empty

# These repeat the content, so they would keep the old words after a correction.
_REPEATED = ("thought", "action")


def _matches(record: Any) -> bool:
    record = dict_or_empty(record)
    return "trajectory" in record and any(map(openai_chat.is_message, dicts_in(record.get("history"))))


def _bodies(history: list[Json]) -> Iterator[Json]:
    has_acted = False
    for message in history:
        body = {key: value for key, value in message.items() if key not in _REPEATED}
        if message.get("is_demo"):
            yield injected.as_system({"content": message.get("content")})
        elif message.get("role") == "user" and has_acted:  # What a command printed, in a run without tool calls.
            yield injected.as_system(body)
        elif call_ids := list_or_empty(body.pop("tool_call_ids", None)):
            yield {**body, "tool_call_id": call_ids[0]}
        else:
            has_acted = has_acted or message.get("role") == "assistant"
            yield body


def _read(record: Json) -> Iterator[Conversation]:
    outcome = dict_or_empty(record.get("info")).get("exit_status")
    yield Conversation(
        [Turn(body) for body in _bodies(dicts_in(record["history"]))],
        metadata=without_empty(environment=record.get("environment"), exit_status=outcome),
    )


FORMAT = Format("swe-agent", "SWE-agent trajectory", _matches, _read)
