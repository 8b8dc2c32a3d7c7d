"""A checkpoint's state and its difference from another, as a page shows them."""

from typing import Any

from connectors.protocols.langgraph import queries
from connectors.protocols.langgraph.models import Checkpoint, Record
from connectors.protocols.langgraph.record_store import RecordStore, piece_of, shown
from connectors.protocols.langgraph.services import forking
from memoryui.lib import conflicts, exact_json
from sessions.messages.parser import message_of
from sessions.messages.truncation import clipped
from sessions.presenters import transcript_rows

_MOST_CHANGES = 20


def short(value: Any) -> Any:
    return (clipped({"": value}, len(exact_json.dumps(value))) or {"": value})[""]


def state_of(record_store: RecordStore, checkpoint: Checkpoint) -> dict[str, Any]:
    """All but the messages, and LangGraph's own bookkeeping."""
    channels = [c for c in queries.blob_keys(checkpoint) if c != record_store.thread.channel or not checkpoint.messages]
    nulls = {c: None for c in checkpoint.document.get("channel_values", {}) if c in channels}
    values = nulls | {
        c: short(record_store.plain(row)) for c, row in sorted(queries.values_of(checkpoint, channels).items())
    }
    return {
        c: value for c, value in values.items() if not c.startswith(forking.NEXT_NODE) and (value or c != forking.TASKS)
    }


def text_of(record: Record) -> str:
    body = shown(piece_of(record))
    if record.role and isinstance(body, dict):
        return message_of(body).text or record.preview
    return transcript_rows.pretty(short(body))


def message_changes(record_store: RecordStore, old: list[int], new: list[int]) -> list[conflicts.FieldChange]:
    def only_in(these: list[int], others: set[int]) -> dict[Any, Record]:
        records = record_store.records([each for each in these if each not in others][-_MOST_CHANGES:])
        return {each.message_id or each.sequence or -each.number - 1: each for each in records}

    gone = only_in(old, set(new))
    come = only_in(new, set(old))
    found = []
    for key in gone | come:
        before = gone.get(key)
        after = come.get(key)
        verb = "Changed" if before and after else "Added" if after else "Removed"
        label = f"{verb}: {(come | gone)[key].role or 'item'}"
        texts = [one and text_of(one) for one in (before, after)]
        if before and after and texts[0] == texts[1]:
            texts = [short(shown(piece_of(one))) for one in (before, after)]
        found += conflicts.changes({label: texts[0]}, {label: texts[1]})
    return found
