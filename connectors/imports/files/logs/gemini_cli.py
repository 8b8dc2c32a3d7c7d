"""Parses Gemini CLI's sessions into Gemini's contents. A session is one object, or a line for each change to it."""

import re
from collections.abc import Iterator
from typing import Any

from connectors.imports.conversation import Conversation, Format, Turn
from connectors.imports.files.formats import common, injected
from connectors.imports.files.logs.entries import Entry, Groups, Log
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, first_id, parse_time, str_or_empty, without_empty

_NOTICES = ("info", "warning", "error")
_AUTOMATIC = re.compile(r"\s*(?:<(?:session_context|state_snapshot|hook_context)>|System: |This is the Gemini CLI\.)")
_REFERENCED_FILES = "--- Content from referenced files ---"


def _entries(record: Json, last: Entry | None) -> list[Entry] | None:
    if "sessionId" in record and "projectHash" in record:
        return [Entry(record, first_id(record["sessionId"]))]
    is_message = "id" in record and record.get("type") in ("user", "gemini", *_NOTICES)
    if is_message and (last is not None or record["type"] == "gemini"):
        return [Entry(record)]
    return [Entry(record)] if last and not record.keys().isdisjoint(("$set", "$patch", "$rewindTo")) else None


def _apply_patch(patch: Json, messages: dict[str, Json]) -> None:
    """Apply late changes to messages, such as a call's result.

    A patch also removes messages to shorten the model's context. They were said all the same, so they stay.
    """
    for update in (patch, *dicts_in(patch.get("updates"))):
        if message := messages.get(first_id(update.get("id")) or ""):
            tools: dict[str | None, Json] = {}
            for tool in (*dicts_in(message.get("toolCalls")), *dicts_in(update.get("toolCalls"))):
                tools.setdefault(first_id(tool.get("id")), {}).update(tool)
            message |= {**update, "toolCalls": list(tools.values())}


def _replayed(changes: list[Json]) -> tuple[Json, dict[str, Json]]:
    """Return the session's details and its messages by id, as they stand after all the changes."""
    details: Json = {}
    messages: dict[str, Json] = {}
    for change in changes:
        if "$rewindTo" in change:
            while first_id(change["$rewindTo"]) in messages:
                messages.popitem()
            continue
        if "$patch" in change:
            _apply_patch(dict_or_empty(change["$patch"]), messages)
            continue
        is_message = "type" in change and "sessionId" not in change
        fields = {"messages": [change]} if is_message else dict_or_empty(change.get("$set", change))
        details |= fields
        for message in dicts_in(fields.get("messages")):
            messages[first_id(message.get("id")) or f"@{len(messages)}"] = message
    return details, messages


def _parts(content: Any) -> list[Json]:
    items = content if isinstance(content, list) else [content]
    return [
        {"text": item} if isinstance(item, str) else item for item in items if item and isinstance(item, str | dict)
    ]


def _from_user(message: Json, answered: set[str | None]) -> Json:
    """Convert a user's message. The files that it names with "@" follow its words, and become an attachment.

    It may repeat the results of calls, and those whose ids are in `answered` are left out.
    """
    parts = [
        part
        for part in _parts(message.get("content"))
        if "functionResponse" not in part or first_id(dict_or_empty(part["functionResponse"]).get("id")) not in answered
    ]
    text = "".join(str_or_empty(part.get("text")) for part in parts)
    if _AUTOMATIC.match(text):
        return injected.as_system({"parts": parts})
    words, _, files = text.partition(_REFERENCED_FILES)
    if not files:
        return {"role": "user", "parts": parts}
    parts = [{"text": words.strip()}, *(part for part in parts if "text" not in part)]
    return {"role": "user", "parts": parts, "attachments": [{"name": "Referenced files", "text": files.strip()}]}


def _thought(thought: Json) -> Json:
    pieces = (str_or_empty(thought.get(key)) for key in ("subject", "description"))
    return {"text": "\n\n".join(filter(None, pieces)), "thought": True}


def _from_model(key: str, message: Json) -> dict[str, Json]:
    """Convert a reply to bodies by id: its words, its calls and their results, which are logged one after another."""
    thoughts = [_thought(thought) for thought in dicts_in(message.get("thoughts"))]
    words = _parts(message.get("content"))
    tools = dicts_in(message.get("toolCalls"))
    calls = [{"functionCall": {name: tool.get(name) for name in ("id", "name", "args")}} for tool in tools]
    if calls:
        words = [part for part in words if "functionCall" not in part]
    tokens = dict_or_empty(message.get("tokens"))
    usage = without_empty(promptTokenCount=tokens.get("input"), candidatesTokenCount=tokens.get("output"))
    first = {"role": "model", **without_empty(modelVersion=message.get("model"), usageMetadata=usage)}
    if words or not calls:
        bodies = {key: {**first, "parts": thoughts + words}, f"{key}:calls": {"role": "model", "parts": calls}}
    else:
        bodies = {f"{key}:calls": {**first, "parts": thoughts + calls}}
    results = [part for tool in tools for part in _parts(tool.get("result")) if "functionResponse" in part]
    return {**bodies, f"{key}:results": {"role": "user", "parts": results}}


def _turns(messages: dict[str, Json]) -> Iterator[Turn]:
    tools = [tool for message in messages.values() for tool in dicts_in(message.get("toolCalls"))]
    answered = {first_id(tool.get("id")) for tool in tools if tool.get("result")}
    for key, message in messages.items():
        kind = str_or_empty(message.get("type")).strip(". ").lower()
        if kind == "user":
            bodies = {key: _from_user(message, answered)}
        elif kind in ("gemini", "model", "assistant"):
            bodies = _from_model(key, message)
        else:
            bodies = {key: injected.as_system({"parts": _parts(message.get("content"))})}
        for outside_id, body in bodies.items():
            if body["parts"]:
                yield Turn(body, outside_id=outside_id, occurred_at=parse_time(message.get("timestamp")))


def _read(groups: Groups) -> Iterator[Conversation]:
    for key, changes in groups:
        details, messages = _replayed(changes)
        turns = list(_turns(messages))
        yield Conversation(
            turns,
            **common.known_by(key or None),
            title=str_or_empty(details.get("summary")).strip() or None,
            started_at=parse_time(details.get("startTime")) or common.first_time(turns),
        )


LOG = Log(Format("gemini-cli", "Gemini CLI session"), _entries, _read)
