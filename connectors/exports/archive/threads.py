"""Writes LangGraph's threads and store items into an archive."""

from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet

from connectors.exports.archive.layout import line
from connectors.protocols.langgraph.models import Blob, Checkpoint, Item, Record, Thread, Write
from memories.models import Memory
from spaces.models import Space

TABLES: dict[str, Any] = {"record": Record, "checkpoint": Checkpoint, "blob": Blob, "write": Write}


def thread_lines(space: Space) -> Iterator[bytes]:
    """Yield a line for each thread of the space, followed by the lines of its rows."""
    kept = Thread.objects.filter(space=space, session__erased=False).order_by("session__created_at", "session")
    for thread in kept.iterator(200):
        yield line("thread", thread)
        for kind, model in TABLES.items():
            yield from (line(kind, row) for row in model.objects.filter(thread=thread).order_by("pk").iterator(50))


def item_lines(memories: QuerySet[Memory]) -> Iterator[bytes]:
    """Return the lines of the store items that belong to these memories."""
    return (line("item", item) for item in Item.objects.filter(memory__in=memories).order_by("address_hash").iterator())
