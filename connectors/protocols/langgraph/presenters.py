"""Prepares a checkpoint's state, and its difference from another's, for the checkpoint pages."""

from typing import Any

from connectors.protocols.langgraph import queries
from connectors.protocols.langgraph.models import Checkpoint, Record
from connectors.protocols.langgraph.record_store import RecordStore, for_display, serialized_value
from connectors.protocols.langgraph.services import forking
from memoryui.lib import conflicts, exact_json
from sessions.messages.parser import message_of
from sessions.messages.truncation import clipped
from sessions.presenters import transcript_rows

_MAX_CHANGES = 20


def truncated(value: Any) -> Any:
    """Return a value with its long parts cut for display."""
    return (clipped({"": value}, len(exact_json.dumps(value))) or {"": value})[""]


def state_of(record_store: RecordStore, checkpoint: Checkpoint) -> dict[str, Any]:
    """Return a checkpoint's values by channel, without the messages and without LangGraph's own bookkeeping."""
    channels = list(queries.blob_keys(checkpoint))
    if checkpoint.messages:
        channels = [channel for channel in channels if channel != record_store.thread.channel]
    values = {channel: None for channel in checkpoint.document.get("channel_values", {}) if channel in channels}
    for channel, row in sorted(queries.values_of(checkpoint, channels).items()):
        values[channel] = truncated(record_store.plain(row))
    if not values.get(forking.TASKS):
        values.pop(forking.TASKS, None)
    return {channel: value for channel, value in values.items() if not channel.startswith(forking.NEXT_NODE)}


def text_of(record: Record) -> str:
    """Return a record's text, or its JSON if it is no message."""
    body = for_display(serialized_value(record))
    if record.role and isinstance(body, dict):
        return message_of(body).text or record.preview
    return transcript_rows.pretty(truncated(body))


def message_changes(record_store: RecordStore, old: list[int], new: list[int]) -> list[conflicts.FieldChange]:
    """Return the messages that were added, changed or removed between two lists of record numbers."""

    def only_in(these: list[int], others: set[int]) -> dict[Any, Record]:
        records = record_store.records([each for each in these if each not in others][-_MAX_CHANGES:])
        return {each.message_id or each.sequence or -each.number - 1: each for each in records}

    removed = only_in(old, set(new))
    added = only_in(new, set(old))
    found = []
    for key in removed | added:
        before = removed.get(key)
        after = added.get(key)
        verb = "Added" if after else "Removed"
        if before and after:
            verb = "Changed"
        label = f"{verb}: {(added | removed)[key].role or 'item'}"
        texts = [one and text_of(one) for one in (before, after)]
        if before and after and texts[0] == texts[1]:
            texts = [truncated(for_display(serialized_value(one))) for one in (before, after)]
        found += conflicts.changes({label: texts[0]}, {label: texts[1]})
    return found
