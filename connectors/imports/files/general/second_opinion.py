"""Tells when the general reader would do better than the plain formats, which take any list with a `role`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from connectors.imports.conversation import Conversation, ParsedItem
from connectors.imports.files import plausibility
from connectors.imports.files.formats import FORMATS, is_message, langchain, openai_chat, sharegpt
from connectors.imports.files.general import fields, surroundings, tools
from connectors.imports.files.general.entries import ROLES, read_entry
from connectors.imports.files.records import Record
from connectors.imports.stores import messages
from memoryui.lib.coerce import dict_or_empty, dicts_in, parse_time
from sessions.messages.parser import message_of

_PLAIN = (openai_chat.FORMAT.name, langchain.FORMAT.name)
_REPLIES = ("response", "completion", "reply")


def with_title_and_times(each: ParsedItem, date_order: str | None) -> ParsedItem:
    """Add the title and the times that a plain format has left in the metadata and the bodies. No id changes."""
    conversation = each.item
    if not (each.source and each.source.name in (*_PLAIN, sharegpt.FORMAT.name)):
        return each
    if not isinstance(conversation, Conversation):
        return each
    about = surroundings.describe((conversation.metadata,), date_order) if conversation.metadata else {}
    turns = [
        turn
        if turn.occurred_at or len(turn.body) <= 2
        else replace(turn, occurred_at=fields.time_of(turn.body, date_order))
        for turn in conversation.turns
    ]
    times = [conversation.started_at, parse_time(about.get("time")), *(turn.occurred_at for turn in turns)]
    titles = [title for title in fields.values_for(conversation.metadata, fields.TITLE) if isinstance(title, str)]
    title = conversation.title or next(iter(titles), None)
    return replace(
        each, item=replace(conversation, turns=turns, title=title, started_at=next(filter(None, times), None))
    )


def is_needed(first: list[ParsedItem], loses_messages: bool) -> bool:
    """Return whether a plain format has misread a file, going by its `first` items."""
    read = [(each.source.name, each.item) for each in first if each.source and isinstance(each.item, Conversation)]
    if not read or any(name not in _PLAIN for name, _ in read):
        return False
    return loses_messages or any(_is_misread(conversation) for _, conversation in read)


def _is_misread(conversation: Conversation) -> bool:
    """Return whether it mixes conversations, runs backwards, or has messages that only the general reader knows."""
    if plausibility.symptoms_of(conversation)["mixed"]:
        return True
    times = [turn.occurred_at for turn in conversation.turns if turn.occurred_at]
    if 0 < len(times) == len(conversation.turns) and times[0] > times[-1] and times == sorted(times, reverse=True):
        return True
    read = [message_of(turn.body) for turn in conversation.turns]
    has_assistant = any(message.role == "assistant" for message in read)
    for turn, message in zip(conversation.turns, read, strict=True):
        if message.role not in ROLES and (fields.stated_role(turn.body) or not has_assistant):
            return True
        if any(map(tools.is_unread_result, dicts_in(turn.body.get("content")))):
            return True
        is_unknown = all(part.kind == "unknown" for part in message.parts)
        if is_unknown and (entry := read_entry(turn.body)) and any(message_of(body).text for body in entry.bodies):
            return True
    return False


def has_no_session(each: ParsedItem) -> bool:
    """Return whether the item was read as a Dynamiq agent's messages, and no session was found for them."""
    return each.source is messages.FORMAT and isinstance(each.item, Conversation) and not each.item.metadata


def loses_messages(records: Iterable[Record]) -> bool:
    """Return whether the plain formats would pass over messages in a file that begins with these records."""
    before = None
    for record in records:
        if _has_reply_beside(record.value) or (is_message(before) and _is_stray_line(record.value)):
            return True
        before = record.value
    return False


def _is_stray_line(value: Any) -> bool:
    """Return whether a line, such as a tool call, is part of a conversation although no format reads it."""
    return not is_message(value) and not any(each.matches(value) for each in FORMATS) and read_entry(value) is not None


def _has_reply_beside(value: Any) -> bool:
    """Return whether a record's messages end with the user's, and the reply stands beside them as a text."""
    record = dict_or_empty(value)
    ends_with_user = [each.get("role") for each in dicts_in(record.get("messages"))[-1:]] == ["user"]
    return ends_with_user and any(isinstance(reply, str) for reply in fields.values_for(record, _REPLIES))
