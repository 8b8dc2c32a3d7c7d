"""ShareGPT: turns with `from` and `value`, as training sets hold them."""

from collections.abc import Iterator
from typing import Any

from connectors.imports.conversation import Conversation, Format, Turn
from memoryui.lib import exact_json
from memoryui.lib.coerce import Json, a_dict, a_text, an_id, dicts
from sessions.messages.langchain import tool_call
from sessions.messages.parser import parsed

_HOLDERS = ("conversations", "conversation", "messages", "items")
_ROLES = {
    **dict.fromkeys(("human", "user"), "user"),
    **dict.fromkeys(("gpt", "assistant", "chatgpt", "bard", "bing", "bot", "model"), "assistant"),
    **dict.fromkeys(("observation", "tool", "function_response", "function-response"), "tool"),
}


def is_message(item: Any) -> bool:
    return isinstance(item, dict) and "from" in item and "value" in item


def _turns(record: Any) -> list[Json]:
    holders = [record, *map(a_dict(record).get, _HOLDERS)]
    return next((dicts(each) for each in holders if any(map(is_message, dicts(each)))), [])


def _calls(position: int, value: Any) -> list[Json]:
    unpacked = parsed(value)
    calls = dicts(unpacked) or [a_dict(unpacked) or {"arguments": value}]
    arguments = [each.get("arguments", {}) for each in calls]
    return [
        tool_call(
            f"call_{position}_{n}", call.get("name"), given if isinstance(given, str) else exact_json.dumps(given)
        )
        for n, (call, given) in enumerate(zip(calls, arguments, strict=True))
    ]


def _bodies(record: Any) -> Iterator[Json]:
    if system := a_text(a_dict(record).get("system")):
        yield {"role": "system", "content": system}
    chosen = a_dict(record).get("chosen")
    last = dicts(chosen) or dicts([{"from": "gpt", "value": chosen} if isinstance(chosen, str) else chosen])
    waiting: list[str] = []
    for position, turn in enumerate([*_turns(record), *last]):
        sender, value = a_text(turn.get("from")).strip().lower(), turn.get("value")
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
    rest = {key: value for key, value in a_dict(record).items() if key not in (*_HOLDERS, "system", "chosen")}
    yield Conversation(
        [Turn(body) for body in _bodies(record)],
        outside_id=an_id(rest.get("id")),
        id_is_local=True,
        title=a_text(rest.get("title")).strip() or None,
        metadata=rest,
    )


FORMAT = Format("sharegpt", "ShareGPT", lambda record: bool(_turns(record)), _read)
