"""Parses LangChain's messages, in its three serialisations. They are plain JSON here: no class is ever loaded."""

from collections.abc import Iterator
from typing import Any

from connectors.imports.conversation import Conversation, Format, Turn
from connectors.imports.files.formats import common
from memoryui.lib.coerce import Json, dict_or_empty, first_id, list_or_empty
from sessions.messages.langchain import body_of, fields_of


def _messages(record: Any) -> list[Json]:
    items = record if isinstance(record, list) else list_or_empty(dict_or_empty(record).get("messages"))
    return [fields for item in items if (fields := fields_of(item))]


def _read(record: Any) -> Iterator[Conversation]:
    messages = [fields for fields in _messages(record) if fields["type"] != "remove"]
    # A system prompt may be one object that every conversation shares.
    opening_id = next((first_id(fields.get("id")) for fields in messages if fields["type"] != "system"), None)
    yield Conversation(
        [Turn(body_of(fields), outside_id=first_id(fields.get("id"))) for fields in messages],
        **common.known_by(opening_id),
        metadata={key: value for key, value in dict_or_empty(record).items() if key != "messages"},
    )


FORMAT = Format("langchain", "LangChain messages", lambda record: bool(_messages(record)), _read)
