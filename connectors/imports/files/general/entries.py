"""Reads one entry of a list or one row of a table: a message, an exchange of two, or neither."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from connectors.imports.files.general import bodies, fields, tools
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, list_or_empty
from sessions.messages import envelopes
from sessions.messages.blocks import parsed, type_of
from sessions.messages.parser import message_of
from sessions.messages.parts import Marker, Reasoning, ToolCall, ToolResult, Unknown

ROLES = ("user", "assistant", "system", "tool")
_WRAPPERS: fields.Names = (
    "message",
    "messagedata",
    "messagejson",
    "msg",
    "data",
    "payload",
    "item",
    "event",
    "eventdata",
    "value",
)
_WRAPPERS += ("content", "body", "json", "record", "entry", "llmmessage", "fields", "source", "history", "response")
_MAX_WRAPPERS = 2
_OPENING = 500  # Characters.
_SENTENCE = re.compile(r"\w \w.*[.!?]|[。！？]")


@dataclass(frozen=True)
class Entry:
    """The bodies that one entry gives. A speaker who is only named has the role "", to be settled later."""

    bodies: list[Json]
    fields: Json = field(default_factory=dict)  # The entry's own keys and its wrappers', for its time and ids.
    is_exchange: bool = False
    is_doubtful: bool = False  # Much that is no conversation has such keys, as `author` and `text`.
    stands_alone: bool = False  # It looks like an example of a data set, and not like a turn of a chat.


def read_entry(item: Any, *, in_chat: bool = False, depth: int = 0) -> Entry | None:
    """Return what an item says, or None if it is no message. `in_chat` says that its list is named like a chat."""
    item = fields.unpacked(item)
    if isinstance(item, list):
        return _pair(item, in_chat)
    if isinstance(item, str):
        label, _, text = item.partition(":")
        return _pair([label, text.strip()], False) if fields.role_of_label(label) and text.strip() else None
    if not isinstance(item, dict) or ("role" not in item and _is_log_line(item)):
        return None
    item = _flattened(item)
    return (
        _native(item)
        or _wrapped(item, depth)
        or _tool_use(item)
        or _with_role(item)
        or _thought(item)
        or _exchange(item)
        or _with_name(item, in_chat)
        or _half_an_exchange(item)
        or _under_its_role(item)
    )


def _without(item: Json, *keys: str | None) -> Json:
    return {key: value for key, value in item.items() if key not in keys}


def _is_log_line(item: Json) -> bool:
    return any(isinstance(level, str) for level in fields.values_for(item, ("level", "levelname", "severity")))


def _flattened(item: Json) -> Json:
    """Return a message that keeps its role under `info`, or has several `versions`, as one plain object."""
    if versions := dicts_in(item.get("versions")):
        chosen = next(iter(fields.values_for(item, ("currentlyselected", "selected", "currentversion"))), None)
        position = chosen if type(chosen) is int and 0 <= chosen < len(versions) else -1
        return {**_without(item, "versions"), **versions[position]}
    key = next((key for key in ("info", "meta", "metadata") if "role" in dict_or_empty(item.get(key))), None)
    return {**item[key], **_without(item, key)} if key and not fields.stated_role(item) else item


def _pair(item: list[Any], in_chat: bool) -> Entry | None:
    """Read `[role, text]`, or in a chat `[question, answer]`."""
    if len(item) != 2 or not isinstance(item[0], str) or not isinstance(item[1], str | None):
        return None
    if role := fields.role_of_label(item[0]):
        return Entry([{"role": role, "content": item[1] or ""}])
    said = [{"role": role, "content": text} for role, text in zip(ROLES, item, strict=False) if text]
    return (
        Entry(said, is_exchange=True, is_doubtful=not (in_chat or _SENTENCE.search((item[1] or "")[:_OPENING])))
        if said
        else None
    )


def _native(item: Json) -> Entry | None:
    """Read a message that the shape readers know as it is."""
    inner = envelopes.unwrap(item)
    is_stated = "role" in inner.message or bool(inner.role) or item.get("kind") in ("request", "response")
    if not (is_stated or "type" in item) or ("role" in inner.message and not type_of(inner.message, "role")):
        return None
    message = message_of(item)
    parts = [part for part in message.parts if not isinstance(part, Unknown | Marker)]
    is_item = bool(parts) and all(isinstance(part, ToolCall | ToolResult | Reasoning) for part in parts)
    if not parts or message.role not in ROLES or not (is_stated or is_item):
        return None
    if not is_stated and (
        bodies.has_unread_blocks([item]) or any(isinstance(part, ToolCall) and not part.name for part in parts)
    ):
        return None
    content = inner.message.get("content")
    holds_json = isinstance(content, str) and (bodies.content_of(content) != content or _native_in(content))
    has_calls = any(isinstance(part, ToolCall) and part.name for part in parts)
    if holds_json or any(map(bodies.has_unread_blocks, (content, inner.message.get("parts")))):
        return None
    if fields.keys_for(item, tools.CALLS) and not has_calls:
        return None
    return Entry([item], {**inner.message, **item})


def _native_in(text: str) -> bool:
    held = dict_or_empty(parsed(text))
    return "role" in held and _native(held) is not None


def _wrapped(item: Json, depth: int) -> Entry | None:
    """Read a message that is one field of the item, as an object or as JSON text."""
    if depth >= _MAX_WRAPPERS:
        return None
    for key in fields.keys_for(item, _WRAPPERS):
        inner = dict_or_empty(fields.unpacked(item[key]))
        entry = read_entry(inner, depth=depth + 1) if inner else None
        if entry and not _is_quoted(entry, item):
            return replace(entry, fields={**entry.fields, **_without(item, key)})
    return None


def _is_quoted(inner: Entry, item: Json) -> bool:
    """Return whether what looks like a message inside the item is only something that the item's speaker said."""
    stated = fields.stated_role(item)
    if stated is None:
        return False
    first = inner.bodies[0]
    return inner.is_exchange or first.get("role") == "" or message_of(first).role not in (stated[0], "tool")


def _thought(item: Json) -> Entry | None:
    """Read an entry that is nothing but a model's reasoning."""
    labels = [str(label).lower() for label in fields.values_for(item, ("type", "kind", "messagetype"))]
    if not any(label.removesuffix("_message") in bodies.REASONING for label in labels):
        return None
    _, text = _first_content(item, (*bodies.REASONING, *fields.TEXT))
    return (
        Entry([{"role": "assistant", "content": None, "reasoning_content": text}], item)
        if isinstance(text, str)
        else None
    )


def _tool_use(item: Json) -> Entry | None:
    found = tools.bodies_of(item)
    return Entry(found, item) if found else None


def _first_content(item: Json, names: fields.Names, taken: str | None = None) -> tuple[str | None, Any]:
    """Return the first of the keys that holds words, with its content."""
    for key in fields.keys_for(item, names):
        if key != taken and (content := bodies.content_of(item[key])):
            return key, content
    return None, None


def _with_role(item: Json) -> Entry | None:
    """Read a message that has other words for its role or its text."""
    stated = fields.stated_role(item)
    if stated is None:
        return None
    role, role_key = stated
    own_names = {"user": fields.USERS_TEXT, "assistant": fields.ANSWER}.get(role, ("result",))
    key, content = _first_content(item, (*fields.BODY, *own_names, "output"), role_key)
    if role == "user" and _first_content(item, fields.ANSWER, role_key)[0] not in (None, key):
        return None  # It is an exchange.
    if key is None:
        key = next((each for each in ("content", "parts") if item.get(each)), None)
        content = key and item[key]
    holder = dict_or_empty(item.get(key or ""))
    rest = {**_without(holder, *fields.keys_for(holder, fields.BODY)[:1]), **_without(item, key, "role")}
    if content is None and not fields.keys_for(rest, tools.CALLS):
        return None
    name = fields.speaker_name(item, ("name", "sendername")) if role == "assistant" else ""
    return Entry(bodies.build(role, content, rest, name), item)


def _exchange(item: Json) -> Entry | None:
    """Read a question with its answer."""
    answer_key, answer = _first_content(item, fields.ANSWER)
    question_key, question = _first_content(item, fields.QUESTION) if answer_key else (None, None)
    if answer_key is None or question_key is None or _holds_messages(item[question_key]):
        return None
    rest = _without(item, question_key, answer_key)
    if question_key == "instruction" and isinstance(question, str) and isinstance(rest.get("input"), str):
        question = f"{question}\n\n{rest.pop('input')}".strip()
    system_key, system = _first_content(rest, fields.SYSTEM)
    is_chat = _is_turn_of_a_chat(item, question_key, answer_key)
    opening = [{"role": "system", "content": rest.pop(system_key)}] if system_key and system and not is_chat else []
    said = [*opening, {"role": "user", "content": question}, *bodies.build("assistant", answer, rest)]
    return Entry(said, item, is_exchange=True, stands_alone=not is_chat)


def _half_an_exchange(item: Json) -> Entry | None:
    """Read an exchange whose question or answer is empty."""
    all_keys = dict.fromkeys(item, True)
    questions = fields.keys_for(all_keys, fields.QUESTION)[:1]
    answers = fields.keys_for(all_keys, fields.ANSWER)[:1]
    filled = [key for key in (*questions, *answers) if item[key]]
    if not (questions and answers and len(filled) == 1 and isinstance(item[filled[0]], str)):
        return None
    role = "user" if filled == questions else "assistant"
    return Entry(
        bodies.build(role, item[filled[0]], _without(item, *filled)),
        item,
        is_exchange=True,
        stands_alone=not _is_turn_of_a_chat(item, *questions, *answers),
    )


def _is_turn_of_a_chat(item: Json, *keys: str) -> bool:
    return any(map(fields.role_of_label, keys)) or fields.time_of(item) is not None


def _holds_messages(value: Any) -> bool:
    value = parsed(value)
    lists = [list_or_empty(each) for each in (value, *dict_or_empty(value).values())]
    listed = [each for held in lists for entry in held[:2] for each in dicts_in(entry) or dicts_in([entry])]
    return any(_native(each) or fields.stated_role(each) for each in listed)


def _with_name(item: Json, in_chat: bool) -> Entry | None:
    """Read a message whose speaker has a name and no role."""
    name = fields.speaker_name(item, (*fields.SPEAKER, *fields.WEAK_SPEAKER))
    key, content = _first_content(item, fields.TEXT) if name else (None, None)
    if key is None or name == content:
        return None
    is_sure = in_chat or item.get("type") == "message" or fields.keys_for(item, fields.SPEAKER)
    return Entry(bodies.build("", content, _without(item, key), name), item, is_doubtful=not is_sure)


def _under_its_role(item: Json) -> Entry | None:
    """Read a message such as `{"bot": "Hello"}`."""
    keys = list(_without(item, *fields.keys_for(item, (*fields.TIME, *fields.ID, *fields.CONVERSATION))))
    roles = [fields.role_of_label(key) for key in keys]
    if len(keys) == 2 and roles.count("user") == 1 and roles.count(None) == 1:  # The assistant has a name of its own.
        question, answer = keys if roles[0] else reversed(keys)
        if isinstance(item[question], str) and isinstance(item[answer], str):
            said = [{"role": "user", "content": item[question]}, {"role": "assistant", "content": item[answer]}]
            return Entry(said, item, is_exchange=True, is_doubtful=" " not in item[answer])
    content = bodies.content_of(item[keys[0]]) if len(keys) == 1 and roles[0] else None
    return Entry([{"role": roles[0], "content": content}], item) if content else None
