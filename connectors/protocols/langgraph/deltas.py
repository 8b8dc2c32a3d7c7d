"""Rebuilds the messages of a delta channel, which stores only writes.

We do not have the graph's reducer, so we assume LangGraph's usual one.
"""

import json
from collections.abc import Iterable

from connectors.protocols.langgraph import blobs, keys, messages
from connectors.protocols.langgraph.blobs import SerializedValue
from connectors.protocols.langgraph.models import Write
from connectors.protocols.langgraph.record_store import LIST, RecordStore, serialized_value

_REMOVE_ALL = "__remove_all__"
_OVERWRITE = "__overwrite__"


def _messages_in(record_store: RecordStore, write: Write) -> tuple[list[SerializedValue], bool]:
    """Return the messages in a write, and whether they replace all the others."""
    lists = {
        key: [*map(serialized_value, record_store.records(keys.expanded(each)))]
        for key, each in (write.lists or {}).items()
    }
    if write.type == LIST or json.dumps([_OVERWRITE]) in lists:
        return next(iter(lists.values()), []), write.type != LIST
    try:
        tree = blobs.tree_of(serialized_value(write))
        name, arguments = blobs.class_and_arguments(tree)
    except blobs.Unreadable:
        return [], False
    overwrites = isinstance(arguments, dict) and (name == "Overwrite" or arguments.keys() == {_OVERWRITE})
    if overwrites:
        tree = arguments.get("value", arguments.get(_OVERWRITE)) or ()
    is_single_message = not blobs.is_list(tree) or (
        not overwrites and messages.body_of(serialized_value(write)) is not None
    )
    return [blobs.pack(each) for each in ([tree] if is_single_message else tree)], overwrites


def apply_writes(record_store: RecordStore, numbers: list[int], writes: Iterable[Write]) -> list[int]:
    """Apply writes to a list of record numbers, and return the new list.

    The same id replaces, a new id or none appends, a removal deletes, and an overwrite replaces all.
    """
    for write in writes:
        written, overwrites = _messages_in(record_store, write)
        numbers = [] if overwrites else numbers
        for serialized in map(messages.as_object, written):
            body = messages.body_of(serialized) or {}
            message_id = body["id"] if isinstance(body.get("id"), str) else None
            same_id = {record.number for record in record_store.with_column("message_id", [message_id])}
            if body.get("role") == messages.REMOVE:
                numbers = [] if message_id == _REMOVE_ALL else [each for each in numbers if each not in same_id]
                continue
            taken = set(numbers) - same_id
            new = record_store.record_for(serialized, lambda record: record.number not in taken).number  # noqa: B023
            replaced = [new if each in same_id else each for each in numbers]
            numbers = replaced if new in replaced else [*numbers, new]
    return numbers
