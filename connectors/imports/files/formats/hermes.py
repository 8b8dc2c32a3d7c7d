"""Parses the sessions of Hermes Agent: OpenAI's chat messages, with the session's details beside or around them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from connectors.imports.conversation import Conversation, Format, Turn, Unreadable
from connectors.imports.files.formats import injected, openai_chat
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, parse_time, str_or_empty
from sessions.messages.blocks import parsed

_JSON_CONTENT = "\0json:"
_AUTOMATIC = re.compile(r"\[(?:CONTEXT (?:COMPACTION|SUMMARY)|System:|SYSTEM:|Your active task list)")


def _session(record: Any) -> Json:
    return dict_or_empty(dict_or_empty(record).get("session")) or dict_or_empty(record)


def _matches(record: Any) -> bool:
    request = openai_chat.request_of(record)
    if request is None:
        return False
    keys = _session(record).keys()
    is_session = keys >= {"source", "started_at", "model"} or keys >= {"platform", "session_start", "model"}
    return is_session or dicts_in(request["messages"])[0].keys() >= {"session_id", "observed", "active"}


def _decoded(turn: Turn) -> Turn:
    """Decode the fields that Hermes's database holds as JSON text, and mark an automatic message as such."""
    body = dict(turn.body)
    content = str_or_empty(body.get("content"))
    if content.startswith(_JSON_CONTENT):
        body["content"] = parsed(content.removeprefix(_JSON_CONTENT))
    if isinstance(body.get("tool_calls"), str):
        body["tool_calls"] = parsed(body["tool_calls"])
    is_automatic = body.get("role") == "user" and _AUTOMATIC.match(content)
    return replace(turn, body=injected.as_system(body) if is_automatic else body)


def _is_rewound(turn: Turn) -> bool:
    return turn.body.get("active") == 0 and not turn.body.get("compacted")


def _read(record: Json) -> Iterator[Conversation | Unreadable]:
    session = _session(record)
    for item in openai_chat.FORMAT.read(record):
        if isinstance(item, Unreadable):
            yield item
            continue
        yield replace(
            item,
            turns=[_decoded(turn) for turn in item.turns if not _is_rewound(turn)],
            left_on_branches=sum(map(_is_rewound, item.turns)),
            title=str_or_empty(session.get("title")).strip() or None,
            started_at=parse_time(session.get("started_at") or session.get("session_start")) or item.started_at,
        )


# It has the name and the ids of OpenAI chat messages, under which spaces may hold these sessions already.
FORMAT = Format(openai_chat.FORMAT.name, "Hermes session", _matches, _read)
