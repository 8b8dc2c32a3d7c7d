"""Reads what stands around a list of messages: its id, title and time, a system prompt, and a logged reply."""

from typing import Any

from connectors.imports.files.general import bodies, fields
from connectors.imports.files.general.entries import read_entry
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, without_empty
from sessions.messages.blocks import parsed

_ABOUT = ("metadata", "meta", "info", "session", "conversation", "chat", "thread", "header")
_REPLY = ("outputmessages", "outputmessage", "modeloutputmessage", *fields.ANSWER, "chosen")
_IN_REPLY = ("choices", "candidates", "generations", "message", "outputbodyjson", "body", *_REPLY, "content", "text")
_MAX_VALUE = 500
_MAX_NESTING = 4


def describe(holders: tuple[Json, ...], date_order: str | None) -> Json:
    """Return the `id`, `own_id`, `title`, `time`, `owner` and `metadata` that the objects around a list give."""
    near = [each for holder in holders for each in (holder, *dicts_in(fields.values_for(holder, _ABOUT)))]
    own = holders[0] if holders else {}
    titles = [title for each in near for title in fields.values_for(each, fields.TITLE)]
    titles[len(fields.values_for(own, fields.TITLE)) : 0] = fields.values_for(own, ("name",))
    time = next(filter(None, (fields.time_of(each, date_order) for each in near)), None)
    return without_empty(
        id=next(filter(None, (fields.id_under(each, fields.CONVERSATION) for each in near)), None),
        own_id=fields.id_under(own, fields.ID),
        title=next((title.strip() for title in titles if isinstance(title, str)), None),
        time=time and time.isoformat(),
        owner=next(filter(None, (fields.id_under(each, fields.OWNER) for each in near)), None),
        metadata={key: value for key, value in own.items() if _is_small(value)},
    )


def _is_small(value: Any) -> bool:
    if isinstance(value, str):
        return len(value) <= _MAX_VALUE and parsed(value) is value
    return value is not None and not isinstance(value, dict | list)


def system_prompt(holders: tuple[Json, ...]) -> list[Json]:
    """Return the system prompt that stands beside a list, as a list of at most one body."""
    contents = (
        bodies.content_of(value) for holder in holders[:1] for value in fields.values_for(holder, fields.SYSTEM)
    )
    return [{"role": "system", "content": content} for content in contents if content][:1]


def logged_reply(holders: tuple[Json, ...]) -> list[Json]:
    """Return the bodies of the reply that a log keeps beside the request's messages."""
    values = [value for holder in holders[:3] for value in fields.values_for(holder, _REPLY)]
    return next(filter(None, (_reply_in(value, 0) for value in values)), [])


def _reply_in(value: Any, depth: int) -> list[Json]:
    value = parsed(value)
    if isinstance(value, str):
        return [{"role": "assistant", "content": value}]
    while isinstance(value, list) and value and isinstance(value[0], list):  # A batch of one.
        value = value[0]
    items = dicts_in(value) or dicts_in([value])
    said = [body for item in items if (entry := read_entry(item)) for body in entry.bodies]
    if said:
        return [] if any(body.get("role") in ("user", "") for body in said) else said
    holder = dict_or_empty(items[0]) if items and depth < _MAX_NESTING else {}
    inner = fields.values_for(holder, _IN_REPLY)
    return next(filter(None, (_reply_in(each, depth + 1) for each in inner)), [])
