"""Forks a LangGraph checkpoint: writes a new one with the same state and other messages."""

import re
import time

from django.utils import timezone

from connectors.protocols.langgraph import keys, queries, reasoning
from connectors.protocols.langgraph.models import Blob, Checkpoint, Thread
from connectors.protocols.langgraph.record_store import LIST, SNAPSHOT
from connectors.protocols.langgraph.services.threads import LockedThread

NEXT_NODE = "branch:to:"
START = "__start__"
TASKS = "__pregel_tasks"
_FORMAT = 4
_VERSION = re.compile(r"[0-9]{32}\.")


def fork_blocker(thread: Thread, checkpoint: Checkpoint) -> str | None:
    """Return why an agent might not resume from a fork of this checkpoint, or None if it can be forked."""
    if checkpoint.namespace:
        return "It belongs to a subgraph. Fork the outer graph, at the step before."
    document = checkpoint.document
    versions = checkpoint.document["channel_versions"]
    if (
        document.get("v") != _FORMAT
        or type(checkpoint.metadata.get("step")) is not int
        or keys.ticks_of(max(thread.head, checkpoint.checkpoint_id)) is None
        or not all(isinstance(each, str) and _VERSION.match(each) for each in versions.values())
    ):
        return "It has the format of LangGraph.js, or of another version of LangGraph."
    if not thread.channel:
        return "Its state has no list of messages that can be read."
    if len(checkpoint.next) > 1 or TASKS in checkpoint.next:
        return "It stands amid parallel tasks."
    return None


def inside_subgraph(head: Checkpoint) -> bool:
    """Return whether a thread stopped within a subgraph. A fork would start that again, and repeat its work."""
    nested = Checkpoint.objects.filter(thread_id=head.thread_id, checkpoint_id__gt=head.checkpoint_id)
    return bool(head.next) and nested.exclude(namespace="").exists()


def write_fork(locked: LockedThread, base: Checkpoint, numbers: list[int], origin: Checkpoint.Origin) -> Checkpoint:
    """Write and return a copy of `base` whose messages are the records `numbers`. `base` has no `fork_blocker`.

    A correction's id is the very next after the head's, so that the checkpoints of a run in flight still pass it.
    """
    thread = locked.thread
    if reasoning.any_signed(locked.record_store.records(numbers)):
        # These may read differently from now on, so clients must drop their copies and not cache what they just sent.
        thread.generation += 1
        locked.record_store.receipts = [None] * len(locked.record_store.receipts)
    now = timezone.now()
    ticks = (keys.ticks_of(max(thread.head, base.checkpoint_id)) or 0) + 1
    fork_id = keys.id_at(ticks if origin == Checkpoint.Origin.CORRECTION else max(ticks, keys.ticks_at(time.time())))
    versions = base.document["channel_versions"]
    version = keys.next_version(versions.get(thread.channel))
    metadata = {**base.metadata, "source": "update", "step": base.metadata["step"] + 1, "parents": {}}
    counters = metadata.pop("counters_since_delta_snapshot", None)
    other_delta_channels = [channel for channel in queries.delta_channels(base) if channel != thread.channel]
    if other_delta_channels:
        metadata["counters_since_delta_snapshot"] = {channel: counters[channel] for channel in other_delta_channels}
    document = {**base.document, "id": fork_id, "ts": now.isoformat()}
    ranges = keys.as_ranges(numbers)
    key = keys.key_of("", thread.channel, version)
    Blob.objects.create(thread=thread, key=key, type=SNAPSHOT if base.is_delta else LIST, data=b"", lists={"": ranges})
    return Checkpoint.objects.create(
        thread=thread,
        namespace="",
        checkpoint_id=fork_id,
        # Below its base, the fork's other delta channels would replay the writes of the base's own children.
        parent_id=base.parent_id if other_delta_channels else base.checkpoint_id,
        document=document | {"channel_versions": versions | {thread.channel: version}},
        metadata=metadata,
        run_id=base.run_id,
        at=now,
        origin=origin,
        next=base.next,
        messages=ranges,
        is_delta=base.is_delta,
    )
