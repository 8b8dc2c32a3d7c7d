"""What an agent's saver writes: checkpoints, and the writes that hang on them."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.utils import timezone

from connectors.protocols.langgraph import deltas, keys, queries
from connectors.protocols.langgraph.keys import key_of
from connectors.protocols.langgraph.models import Blob, Checkpoint, Write
from connectors.protocols.langgraph.record_store import LIST, SNAPSHOT, Value
from connectors.protocols.langgraph.services import mirror
from connectors.protocols.langgraph.services.forking import NEXT_NODE, START, TASKS
from connectors.protocols.langgraph.services.threads import LockedThread
from memoryui.lib.coerce import parse_time
from memoryui.lib.database.prepared import upsert_rows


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


def put_checkpoint(opened: LockedThread, new: NewCheckpoint) -> None:
    thread = opened.thread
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
        next=[c.removeprefix(NEXT_NODE) for c in new.filled if c.startswith(NEXT_NODE) or c in (START, TASKS)],
    )
    places = queries.blob_keys(checkpoint)
    values = {
        channel: Blob(thread=thread, key=places[channel], **opened.record_store.store(value))
        for channel, value in new.values.items()
        if channel in places
    }
    if not new.namespace:
        lists = [channel for channel, row in values.items() if row.type in (LIST, SNAPSHOT) and row.lists[""]]
        thread.channel = new.channel or (
            "messages" if "messages" in places else thread.channel or next(iter(lists), "")
        )
    _list_messages(opened, checkpoint, values)
    upsert_rows([*values.values(), checkpoint])
    if not new.namespace and checkpoint.checkpoint_id >= thread.head:
        mirror.follow_head(opened, checkpoint)


def _list_messages(opened: LockedThread, checkpoint: Checkpoint, new_values: dict[str, Blob]) -> None:
    channel = opened.thread.channel
    value = new_values.get(channel) or queries.values_of(checkpoint, [channel]).get(channel)
    if value is not None:
        checkpoint.messages = (value.lists or {}).get("", [])
        checkpoint.is_delta = value.type == SNAPSHOT or channel in queries.delta_channels(checkpoint)
    elif parent := queries.find(opened.thread, checkpoint.namespace, checkpoint.parent_id):
        checkpoint.is_delta = parent.is_delta or channel in queries.delta_channels(checkpoint)
        if checkpoint.is_delta:
            writes = queries.writes_on(parent.thread_id, parent.namespace, parent.checkpoint_id)
            writes = [write for write in writes if write.channel == channel]
            checkpoint.messages = keys.as_ranges(
                deltas.applied(opened.record_store, keys.expanded(parent.messages), writes)
            )


def put_writes(opened: LockedThread, namespace: str, checkpoint_id: str, writes: list[NewWrite]) -> None:
    """The first write at an index stays, but for the negative indexes of errors, interrupts and resumes."""
    rows = [
        Write(
            thread=opened.thread,
            key=key_of(namespace, checkpoint_id),
            task_id=each.task_id,
            task_path=each.task_path,
            index=each.index,
            channel=each.channel,
            **opened.record_store.store(each.value),
        )
        for each in writes
    ]
    special = {(row.task_id, row.index): row for row in rows if row.index < 0}
    upsert_rows(special.values(), ignore_conflicts=(row for row in rows if row.index >= 0))
