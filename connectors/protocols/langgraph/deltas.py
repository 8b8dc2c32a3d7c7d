"""The messages of a delta channel, which stores only writes. We lack its reducer, and assume LangGraph's usual one."""

import json
from collections.abc import Iterable

from connectors.protocols.langgraph import blobs, keys, messages
from connectors.protocols.langgraph.blobs import SerializedValue
from connectors.protocols.langgraph.models import Write
from connectors.protocols.langgraph.record_store import LIST, RecordStore, piece_of

_REMOVE_ALL = "__remove_all__"
_OVERWRITE = "__overwrite__"


def _update_in(record_store: RecordStore, write: Write) -> tuple[list[SerializedValue], bool]:
    """Its messages, and whether they replace all the others."""
    lists = {
        key: [*map(piece_of, record_store.records(keys.expanded(each)))] for key, each in (write.lists or {}).items()
    }
    if write.type == LIST or json.dumps([_OVERWRITE]) in lists:
        return next(iter(lists.values()), []), write.type != LIST
    try:
        tree = blobs.tree_of(piece_of(write))
        name, held = blobs.object_in(tree)
    except blobs.Unreadable:
        return [], False
    overwrites = isinstance(held, dict) and (name == "Overwrite" or held.keys() == {_OVERWRITE})
    if overwrites:
        tree = held.get("value", held.get(_OVERWRITE)) or ()
    is_one = not blobs.is_list(tree) or (not overwrites and messages.body_of(piece_of(write)) is not None)
    return [blobs.pack(each) for each in ([tree] if is_one else tree)], overwrites


def applied(record_store: RecordStore, numbers: list[int], writes: Iterable[Write]) -> list[int]:
    """The same id replaces, a new id or none appends, a removal deletes, and an overwrite replaces all."""
    for write in writes:
        pieces, overwrites = _update_in(record_store, write)
        numbers = [] if overwrites else numbers
        for piece in map(messages.as_object, pieces):
            body = messages.body_of(piece) or {}
            key = body["id"] if isinstance(body.get("id"), str) else None
            namesakes = {record.number for record in record_store.having("message_id", [key])}
            if body.get("role") == messages.REMOVE:
                numbers = [] if key == _REMOVE_ALL else [each for each in numbers if each not in namesakes]
                continue
            taken = set(numbers) - namesakes
            new = record_store.record_for(piece, lambda record: record.number not in taken).number  # noqa: B023
            replaced = [new if each in namesakes else each for each in numbers]
            numbers = replaced if new in replaced else [*numbers, new]
    return numbers
