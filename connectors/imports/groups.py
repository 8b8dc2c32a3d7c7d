"""Gathers an import's items into groups that are small enough to hold in memory, and to save in a moment."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from connectors.imports.conversation import Conversation, ParsedItem

Item = TypeVar("Item")

MAX_ITEMS = 100
MAX_CHARACTERS = 400_000
_PER_TURN = 400  # The rows of an event take memory and time, however short its text is.
_PER_VALUE = 8


def grouped(found: Iterable[Item], size_of: Callable[[Item], int]) -> Iterator[list[Item]]:
    """Yield the items in groups, in their order. If reading fails, what was read until then is yielded first.

    An item that is over the limit is a group by itself, and nothing after it is read until that has been taken.
    """
    group: list[Item] = []
    characters = 0
    try:
        for each in found:
            size = size_of(each)
            if group and characters + size > MAX_CHARACTERS:
                yield group
                group = []
                characters = 0
            group.append(each)
            characters += size
            if len(group) == MAX_ITEMS or characters > MAX_CHARACTERS:
                yield group
                group = []
                characters = 0
    except Exception:
        yield group
        raise
    yield group


def size_of_parsed(each: ParsedItem) -> int:
    """Estimate the characters that a conversation takes as JSON, which is quicker than writing it."""
    conversation = each.item
    if not isinstance(conversation, Conversation):
        return 0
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
