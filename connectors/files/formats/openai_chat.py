"""OpenAI chat messages, a conversation to a record. They have no ids, titles or times."""

from collections.abc import Iterator
from typing import Any

from connectors.files.conversation import Conversation, Format, Turn, Unreadable

_HOLDERS = ("conversation", "request")


def _is_message(item: Any) -> bool:
    return isinstance(item, dict) and "role" in item


def _messages(record: Any) -> list[Any] | None:
    candidates = [record]
    if isinstance(record, dict):
        candidates = [record.get("messages")]
        candidates += [held.get("messages") if isinstance(held := record.get(key), dict) else held for key in _HOLDERS]
    return next((each for each in candidates if isinstance(each, list) and any(map(_is_message, each))), None)


def _logged_reply(record: dict[str, Any]) -> list[Any]:
    try:
        reply = record["response"]["choices"][0]["message"]
    except (LookupError, TypeError):
        return []
    return [{"role": "assistant", **reply}] if isinstance(reply, dict) else []


def _read(record: Any) -> Iterator[Conversation | Unreadable]:
    messages, rest = _messages(record) or [], {}
    if isinstance(record, dict):
        messages = [*messages, *_logged_reply(record)]
        rest = {key: value for key, value in record.items() if key not in ("messages", "response", *_HOLDERS)}
        if isinstance(rest.get("system"), str | list) and rest["system"]:
            messages = [{"role": "system", "content": rest.pop("system")}, *messages]
    if stray := [position for position, message in enumerate(messages, 1) if not isinstance(message, dict)]:
        yield Unreadable(f"Message {stray[0]} is not a JSON object.")
    else:
        yield Conversation([Turn(message) for message in messages], metadata=rest)


FORMAT = Format("openai-chat", "OpenAI chat JSONL", lambda record: _messages(record) is not None, _read)
