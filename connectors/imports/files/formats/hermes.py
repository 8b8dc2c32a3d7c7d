"""Parses the sessions of Hermes Agent: OpenAI's chat messages, with the session's details beside or around them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from connectors.imports.conversation import Conversation, Format, Turn, Unreadable
from connectors.imports.files.formats import injected, openai_chat
from memoryui.lib.coerce import Json, dict_or_empty, parse_time, str_or_empty

_AUTOMATIC = re.compile(r"\[(?:CONTEXT (?:COMPACTION|SUMMARY)|System:|SYSTEM:|Your active task list)")


def _session(record: Any) -> Json:
    return dict_or_empty(dict_or_empty(record).get("session")) or dict_or_empty(record)


def _matches(record: Any) -> bool:
    keys = _session(record).keys()
    is_session = keys >= {"source", "started_at", "model"} or keys >= {"platform", "session_start", "model"}
    return is_session and openai_chat.request_of(record) is not None


def _with_true_speaker(turn: Turn) -> Turn:
    if turn.body.get("role") == "user" and _AUTOMATIC.match(str_or_empty(turn.body.get("content"))):
        return replace(turn, body=injected.as_system(turn.body))
    return turn


def _read(record: Json) -> Iterator[Conversation | Unreadable]:
    session = _session(record)
    for item in openai_chat.FORMAT.read(record):
        if isinstance(item, Unreadable):
            yield item
            continue
        yield replace(
            item,
            turns=[_with_true_speaker(turn) for turn in item.turns],
            title=str_or_empty(session.get("title")).strip() or None,
            started_at=parse_time(session.get("started_at") or session.get("session_start")) or item.started_at,
        )


# It has the name and the ids of OpenAI chat messages, under which spaces may hold these sessions already.
FORMAT = Format(openai_chat.FORMAT.name, "Hermes session", _matches, _read)
