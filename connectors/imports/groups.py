"""Gathers an import's items into groups that are small enough to hold in memory, and to save in a moment."""

from collections.abc import Iterable, Iterator
from typing import Any

from connectors.imports.conversation import Conversation, ParsedItem

MAX_ITEMS = 100
MAX_CHARACTERS = 400_000
_PER_TURN = 400  # The rows of an event take memory and time, however short its text is.
_PER_VALUE = 8


def grouped(found: Iterable[ParsedItem]) -> Iterator[list[ParsedItem]]:
    """Yield the items in groups, in their order. One that is over the limit is a group by itself.

    If reading fails, what was read until then is yielded before the error is raised.
    """
    group: list[ParsedItem] = []
    characters = 0
    try:
        for each in found:
            size = _size_of(each.item) if isinstance(each.item, Conversation) else 0
            if group and (len(group) == MAX_ITEMS or characters + size > MAX_CHARACTERS):
                yield group
                group = []
                characters = 0
            group.append(each)
            characters += size
    except Exception:
        yield group
        raise
    yield group


def _size_of(conversation: Conversation) -> int:
    """Estimate the characters that a conversation takes as JSON, which is quicker than writing it."""
    size = _PER_TURN * len(conversation.turns)
    values: list[Any] = [conversation.metadata, *(turn.body for turn in conversation.turns)]
    while values and size <= MAX_CHARACTERS:
        value = values.pop()
        size += len(value) if isinstance(value, str) else _PER_VALUE
        if isinstance(value, dict):
            values += value.values()
        elif isinstance(value, list):
            values += value
    return size
