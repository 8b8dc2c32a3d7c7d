"""Stores the checkpoints and pending writes that a LangGraph agent's saver sends."""

from collections.abc import Container
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.utils import timezone

from connectors.protocols.langgraph import deltas, keys, queries
from connectors.protocols.langgraph.keys import key_of
from connectors.protocols.langgraph.models import Blob, Checkpoint, Thread, Write
from connectors.protocols.langgraph.record_store import LIST, SNAPSHOT, Value
from connectors.protocols.langgraph.services import mirror
from connectors.protocols.langgraph.services.forking import NEXT_NODE, START, TASKS
from connectors.protocols.langgraph.services.threads import LockedThread
from memoryui.lib.coerce import parse_time
from memoryui.lib.database.batch_write import upsert_rows


@dataclass(frozen=True)
class NewCheckpoint:
    namespace: str
    parent_id: str | None
    document: dict[str, Any]
    metadata: dict[str, Any]
    values: dict[str, Value]  # Of the channels that have a new version and hold something.
    filled: list[str]  # All the channels that hold something.
    channel: str | None = None  # The one with the messages, if the sender names it.

    @property
    def at(self) -> datetime:
        return parse_time(self.document.get("ts")) or timezone.now()


@dataclass(frozen=True)
class NewWrite:
    task_id: str
    task_path: str
    index: int
    channel: str
    value: Value


def put_checkpoint(locked: LockedThread, new: NewCheckpoint) -> None:
    """Store a checkpoint with its new values. If it is the root graph's latest, it becomes the head."""
    thread = locked.thread
    run_id = new.metadata.get("run_id")
    checkpoint = Checkpoint(
        thread=thread,
        namespace=new.namespace,
        checkpoint_id=new.document["id"],
        parent_id=new.parent_id,
        document=new.document,
        metadata=new.metadata,
        run_id=run_id if isinstance(run_id, str) and len(run_id) <= 255 else None,
        at=new.at,
        next=_next_nodes(new.filled),
    )
    blob_keys = queries.blob_keys(checkpoint)
    values = {
        channel: Blob(thread=thread, key=blob_keys[channel], **locked.record_store.store(value))
        for channel, value in new.values.items()
        if channel in blob_keys
    }
    if not new.namespace:
        thread.channel = new.channel or _guess_messages_channel(thread, blob_keys, values)
    _set_messages(locked, checkpoint, values)
    upsert_rows([*values.values(), checkpoint])
    if not new.namespace and checkpoint.checkpoint_id >= thread.head:
        mirror.follow_head(locked, checkpoint)


def _next_nodes(filled: list[str]) -> list[str]:
    """Return what runs next, going by the channels that hold something."""
    triggers = [channel for channel in filled if channel.startswith(NEXT_NODE) or channel in (START, TASKS)]
    return [channel.removeprefix(NEXT_NODE) for channel in triggers]


def _guess_messages_channel(thread: Thread, channels: Container[str], new_values: dict[str, Blob]) -> str:
    """Return "messages" if the state has it, else the channel used so far, else the first with a message list."""
    if "messages" in channels:
        return "messages"
    lists = (channel for channel, row in new_values.items() if row.type in (LIST, SNAPSHOT) and row.lists[""])
    return thread.channel or next(lists, "")


def _set_messages(locked: LockedThread, checkpoint: Checkpoint, new_values: dict[str, Blob]) -> None:
    """Set `checkpoint.messages` from its stored value or, for a delta channel, from its parent's writes."""
    channel = locked.thread.channel
    value = new_values.get(channel) or queries.values_of(checkpoint, [channel]).get(channel)
    if value is not None:
        checkpoint.messages = (value.lists or {}).get("", [])
        checkpoint.is_delta = value.type == SNAPSHOT or channel in queries.delta_channels(checkpoint)
    elif parent := queries.find(locked.thread, checkpoint.namespace, checkpoint.parent_id):
        checkpoint.is_delta = parent.is_delta or channel in queries.delta_channels(checkpoint)
        if checkpoint.is_delta:
            writes = queries.writes_on(parent.thread_id, parent.namespace, parent.checkpoint_id)
            writes = [write for write in writes if write.channel == channel]
            checkpoint.messages = keys.as_ranges(
                deltas.apply_writes(locked.record_store, keys.expanded(parent.messages), writes)
            )


def put_writes(locked: LockedThread, namespace: str, checkpoint_id: str, writes: list[NewWrite]) -> None:
    """Store a checkpoint's pending writes.

    The first write at an index stays. Only at the negative indexes, of errors, interrupts and resumes, the last wins.
    """
    rows = [
        Write(
            thread=locked.thread,
            key=key_of(namespace, checkpoint_id),
            task_id=each.task_id,
            task_path=each.task_path,
            index=each.index,
            channel=each.channel,
            **locked.record_store.store(each.value),
        )
        for each in writes
    ]
    special = {(row.task_id, row.index): row for row in rows if row.index < 0}
    upsert_rows(special.values(), ignore_conflicts=(row for row in rows if row.index >= 0))
