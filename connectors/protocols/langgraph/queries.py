"""Reads of threads and their checkpoints."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from django.db.models import Q, QuerySet

from connectors.protocols.langgraph.keys import key_of
from connectors.protocols.langgraph.models import PROTOCOL, Blob, Checkpoint, Thread, Write
from memoryui.lib.database.prepared import PreparedQuery, any_of
from memoryui.lib.errors import NotFound
from sessions.models import Session
from spaces.models import Space

_WRITE_ORDER = ("task_path", "task_id", "index")

_named = PreparedQuery(lambda space, name_hash: live_threads(space).filter(name_hash=name_hash))
_one = PreparedQuery(lambda thread, namespace, key: checkpoints(thread, namespace).filter(checkpoint_id=key))
_latest = PreparedQuery(lambda thread, namespace: checkpoints(thread, namespace).order_by("-checkpoint_id")[:1])
_values = PreparedQuery(lambda thread, keys: Blob.objects.filter(any_of("key", keys), thread=thread))
_writes = PreparedQuery(lambda thread, key: Write.objects.filter(thread=thread, key=key).order_by(*_WRITE_ORDER))


def live_threads(space: Space) -> QuerySet[Thread]:
    return Thread.objects.filter(space=space, name_hash__isnull=False, session__deleted_at=None)


def named(space: Space, name: str) -> list[Thread]:
    """The one, or none."""
    return _named(space.id, key_of(name))


def trashed(space: Space, name: str) -> QuerySet[Session]:
    return space.session_set.filter(protocol=PROTOCOL, outside_id=name, deleted_at__isnull=False)


def thread_of(session: Session) -> Thread:
    thread = Thread.objects.filter(session=session).first()
    if thread is None:
        raise NotFound("This session is no LangGraph thread.")
    thread.session = session
    return thread


def checkpoints(thread: Thread, namespace: str = "") -> QuerySet[Checkpoint]:
    return Checkpoint.objects.filter(thread=thread, namespace=namespace)


def find(thread: Thread, namespace: str, checkpoint_id: str | None) -> Checkpoint | None:
    return _one.first(thread.id, namespace, checkpoint_id) if checkpoint_id else None


def blob_keys(checkpoint: Checkpoint) -> dict[str, Any]:
    versions = checkpoint.document["channel_versions"]
    return {channel: key_of(checkpoint.namespace, channel, version) for channel, version in versions.items()}


def values_of(checkpoint: Checkpoint, only: Iterable[str] | None = None) -> dict[str, Blob]:
    channels = {key: channel for channel, key in blob_keys(checkpoint).items() if only is None or channel in only}
    rows = _values(checkpoint.thread_id, [*channels]) if channels else []
    return {channels[row.key]: row for row in rows}


def writes_on(thread_id: int, namespace: str, checkpoint_id: str) -> list[Write]:
    return _writes(thread_id, key_of(namespace, checkpoint_id))


def delta_channels(checkpoint: Checkpoint) -> list[str]:
    counters = checkpoint.metadata.get("counters_since_delta_snapshot")
    return list(counters) if isinstance(counters, dict) else []


def _holds(value: Any, wanted: Any) -> bool:
    if isinstance(wanted, dict) and isinstance(value, dict):
        return all(key in value and _holds(value[key], each) for key, each in wanted.items())
    return bool(value == wanted)


def search(
    threads: list[Thread] | QuerySet[Thread],
    *,
    namespace: str | None = None,
    checkpoint_id: str | None = None,
    before: str | None = None,
    after: list[Any] | None = None,
    wanted: dict[str, Any] | None = None,
    limit: int,
) -> list[Checkpoint]:
    """Greatest id first. `after` is the `position` of the last one of the page before."""
    if isinstance(threads, list) and namespace is not None and limit == 1 and not (before or after or wanted):
        rows, more = (_one, [checkpoint_id]) if checkpoint_id else (_latest, [])
        return [row for thread in threads for row in rows(thread.id, namespace, *more)]
    exact = {"namespace": namespace, "checkpoint_id": checkpoint_id, "checkpoint_id__lt": before}
    found = Checkpoint.objects.filter(thread__in=threads, **{k: v for k, v in exact.items() if v is not None})
    if after:
        last_id, last_thread, last_namespace = after
        within = Q(thread__lt=last_thread) | Q(thread=last_thread, namespace__lt=last_namespace)
        found = found.filter(Q(checkpoint_id__lt=last_id) | (Q(checkpoint_id=last_id) & within))
    found = found.order_by("-checkpoint_id", "-thread", "-namespace")
    if not wanted:
        return list(found[:limit])
    return list(islice((each for each in found.iterator(500) if _holds(each.metadata, wanted)), limit))


def position(checkpoint: Checkpoint) -> list[Any]:
    return [checkpoint.checkpoint_id, checkpoint.thread_id, checkpoint.namespace]


def ancestors(checkpoint: Checkpoint, size: int = 400) -> Iterator[list[Checkpoint]]:
    """Nearest first, a page at a time. A parent's id is almost always the smaller, so one read brings many."""
    wanted = checkpoint.parent_id
    seen = {checkpoint.checkpoint_id}
    rows = Checkpoint.objects.filter(thread_id=checkpoint.thread_id, namespace=checkpoint.namespace)
    while wanted and wanted not in seen:
        near = rows.filter(checkpoint_id__lte=wanted).only("parent_id", "document").order_by("-checkpoint_id")
        by_id = {each.checkpoint_id: each for each in near[:size]}
        page = []
        while wanted in by_id and wanted not in seen:
            seen.add(wanted)
            page.append(by_id[wanted])
            wanted = by_id[wanted].parent_id
        if not page:
            return
        yield page


@dataclass
class History:
    writes: list[Write]  # Oldest first.
    seed: Blob | None = None
    reaches: str | None = None  # The oldest checkpoint that it needs.


def delta_history(checkpoint: Checkpoint, channels: list[str]) -> dict[str, History]:
    """For each channel, the nearest value among the ancestors, and their writes since."""
    found = {channel: History([]) for channel in channels}
    open_ = set(channels)
    for page in ancestors(checkpoint):
        places = [{c: key for c, key in blob_keys(each).items() if c in open_} for each in page]
        stored = Blob.objects.filter(thread_id=checkpoint.thread_id, key__in={k for p in places for k in p.values()})
        values = {row.key: row for row in stored}
        hung = defaultdict(list)
        ids = [key_of(checkpoint.namespace, each.checkpoint_id) for each in page]
        writes = Write.objects.filter(thread_id=checkpoint.thread_id, key__in=ids, channel__in=open_)
        for write in writes.order_by(*_WRITE_ORDER):
            hung[write.key, write.channel].append(write)
        for ancestor, key, place in zip(page, ids, places, strict=True):
            for channel in list(open_):
                history = found[channel]
                history.writes[:0] = hung[key, channel]
                history.reaches = ancestor.checkpoint_id
                if place.get(channel) in values:
                    history.seed = values[place[channel]]
                    open_.remove(channel)
        if not open_:
            break
    return found
