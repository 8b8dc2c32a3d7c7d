"""Parses ShareGPT's format: turns with `from` and `value`, as training sets hold them."""

from collections.abc import Iterator
from typing import Any

from connectors.imports.conversation import Conversation, Format, Turn
from memoryui.lib import exact_json
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, first_id, str_or_empty
from sessions.messages.blocks import parsed
from sessions.messages.langchain import tool_call

_HOLDERS = ("conversations", "conversation", "messages", "items")
_ROLES = {
    **dict.fromkeys(("human", "user"), "user"),
    **dict.fromkeys(("gpt", "assistant", "chatgpt", "bard", "bing", "bot", "model"), "assistant"),
    **dict.fromkeys(("observation", "tool", "function_response", "function-response"), "tool"),
}


def is_message(item: Any) -> bool:
    return isinstance(item, dict) and "from" in item and "value" in item


def _turns(record: Any) -> list[Json]:
    holders = [record, *map(dict_or_empty(record).get, _HOLDERS)]
    return next((dicts_in(each) for each in holders if any(map(is_message, dicts_in(each)))), [])


def _calls(position: int, value: Any) -> list[Json]:
    """Convert the value of a `function_call` turn to tool calls, with ids made from its position."""
    unpacked = parsed(value)
    calls = dicts_in(unpacked) or [dict_or_empty(unpacked) or {"arguments": value}]
    converted = []
    for number, call in enumerate(calls):
        arguments = call.get("arguments", {})
        text = arguments if isinstance(arguments, str) else exact_json.dumps(arguments)
        converted.append(tool_call(f"call_{position}_{number}", call.get("name"), text))
    return converted


def _bodies(record: Any) -> Iterator[Json]:
    if system := str_or_empty(dict_or_empty(record).get("system")):
        yield {"role": "system", "content": system}
    chosen = dict_or_empty(record).get("chosen")
    last = dicts_in(chosen) or dicts_in([{"from": "gpt", "value": chosen} if isinstance(chosen, str) else chosen])
    waiting: list[str] = []
    for position, turn in enumerate([*_turns(record), *last]):
        sender = str_or_empty(turn.get("from")).strip().lower()
        value = turn.get("value")
        if sender == "function_call":
            calls = _calls(position, value)
            waiting = [call["id"] for call in calls]
            yield {"role": "assistant", "content": None, "tool_calls": calls}
        elif _ROLES.get(sender) == "tool":
            results = parsed(value)
            one_each = isinstance(results, list) and len(results) == len(waiting) > 1
            for result in results if one_each else [value]:
                yield {"role": "tool", **({"tool_call_id": waiting.pop(0)} if waiting else {}), "content": result}
        elif value not in (None, ""):
            yield {"role": _ROLES.get(sender, sender), "content": value}


def _read(record: Any) -> Iterator[Conversation]:
    rest = {key: value for key, value in dict_or_empty(record).items() if key not in (*_HOLDERS, "system", "chosen")}
    yield Conversation(
        [Turn(body) for body in _bodies(record)],
        outside_id=first_id(rest.get("id")),
        id_is_local=True,
        title=str_or_empty(rest.get("title")).strip() or None,
        metadata=rest,
    )


FORMAT = Format("sharegpt", "ShareGPT", lambda record: bool(_turns(record)), _read)
