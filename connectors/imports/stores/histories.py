"""Reads the SQLite tables in which LangChain and OpenAI's Agents SDK keep a message in each row, as JSON."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from connectors.imports.conversation import Conversation, Format, ParsedItem, Turn, Unreadable
from connectors.imports.files.formats import common
from memoryui.lib.coerce import Json, first_id, parse_time, without_empty
from sessions.messages.blocks import parsed
from sessions.messages.langchain import body_of, fields_of


@dataclass(frozen=True)
class Layout:
    """A framework's table of messages."""

    source: Format
    columns: tuple[str, ...]  # Of the row's id, its session, its message and, if there is one, its time.
    body: Callable[[Any], Json | None]  # Converts a message to an event body, or gives None if it is no message.

    def body_in(self, cell: Any) -> Json | None:
        return self.body(parsed(cell.decode(errors="replace") if isinstance(cell, bytes) else cell))


def _langchain_body(message: Any) -> Json | None:
    fields = fields_of(message)
    return body_of(fields) if fields else None


def _responses_item(item: Any) -> Json | None:
    return item if isinstance(item, dict) and ("role" in item or "type" in item) else None


LAYOUTS = [
    Layout(Format("langchain-sql", "LangChain message store"), ("id", "session_id", "message"), _langchain_body),
    Layout(
        Format("agents-sdk-session", "Agents SDK sessions"),
        ("id", "session_id", "message_data", "created_at"),
        _responses_item,
    ),
]


def conversations(layout: Layout, rows: Iterable[tuple[Any, ...]]) -> Iterator[ParsedItem]:
    """Yield a conversation for each session. The rows have the layout's columns, and are sorted by session and id."""
    for number, (session, own) in enumerate(groupby(rows, lambda row: first_id(row[1])), 1):
        turns = []
        for row_id, _, cell, *time in own:
            if body := layout.body_in(cell):
                occurred_at = parse_time(time[0]) if time else None
                turns.append(Turn(body, outside_id=first_id(row_id), occurred_at=occurred_at))
            else:
                yield ParsedItem(f"Row {first_id(row_id)}", layout.source, Unreadable("It holds no message as JSON."))
        conversation = Conversation(
            turns,
            outside_id=session,
            id_is_local=True,  # A program chooses it, and may use it again after it has cleared the session.
            started_at=common.first_time(turns),
            metadata=without_empty(session_id=session),
        )
        yield ParsedItem(f"Session {number}", layout.source, conversation)
