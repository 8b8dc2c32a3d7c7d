"""Hooks that redact a text from LangGraph threads.

Pickled and encrypted values cannot be opened, and are reported instead.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from django.db.models import F, Q, QuerySet

from connectors.protocols.langgraph import blobs
from connectors.protocols.langgraph.blobs import SerializedValue
from connectors.protocols.langgraph.models import Blob, Checkpoint, Item, Record, Stored, Thread, Write
from connectors.protocols.langgraph.record_store import (
    LIST,
    SNAPSHOT,
    fill_derived_columns,
    serialized_value,
    with_scrubbed_paths,
)
from memories.models import Memory
from privacy import unreached
from privacy.matches import RedactionTarget
from sessions import tombstones
from sessions.messages import rewriter
from sessions.services import locking

Scrub = Callable[[Any], Any]
_BOOKKEEPING_KEYS = ("source", "step", "parents", "counters_since_delta_snapshot")


def scrubbed_metadata(metadata: dict[str, Any], scrub: Scrub) -> dict[str, Any]:
    """Return a checkpoint's metadata with all scrubbed but the keys that LangGraph needs to resume."""
    return {key: value if key in _BOOKKEEPING_KEYS else scrub(value) for key, value in metadata.items()}


def _scrub_row(row: Any, scrub: Scrub) -> bool:
    """Change a row without saving it, and return whether anything changed."""
    if isinstance(row, Checkpoint):
        before = row.metadata
        row.metadata = scrubbed_metadata(before, scrub)
        return bool(row.metadata != before)
    serialized = blobs.rewritten(serialized_value(row), scrub)
    if serialized == serialized_value(row):
        return False
    row.type, row.data = serialized
    if isinstance(row, Record):
        fill_derived_columns(row)
    elif row.lists:
        row.lists = with_scrubbed_paths(row.lists, scrub)
    return True


def changed_rows(tables: Iterable[QuerySet[Any]], scrub: Scrub) -> Iterator[Any]:
    """Yield the rows that `scrub` changes, changed but not saved."""
    return (row for rows in tables for row in rows.iterator(20) if _scrub_row(row, scrub))


def save_rows(rows: Iterable[Any]) -> int:
    """Save rows and return their count. Their threads get a new token, so that clients drop their cached records."""
    touched = []
    for row in rows:
        row.save()
        touched.append(row.thread_id)
    Thread.objects.filter(id__in=set(touched)).update(generation=F("generation") + 1)
    return len(touched)


def _tables(target: RedactionTarget, threads: QuerySet[Thread]) -> list[QuerySet[Any]]:
    """Return the rows to look at. SQL cannot narrow the values, because msgpack does not write a number as digits."""
    records = Record.objects.filter(thread__in=threads)
    if target.scope == "event":  # The rest of the state cannot be told apart by event, and may hold a copy.
        records = records.filter(Q(sequence=target.sequence) | Q(sequence=None))
    checkpoints = Checkpoint.objects.filter(rewriter.may_hold(target.text, "metadata"), thread__in=threads)
    return [records, Blob.objects.filter(thread__in=threads), Write.objects.filter(thread__in=threads), checkpoints]


def _threads(target: RedactionTarget) -> QuerySet[Thread]:
    return Thread.objects.filter(session__in=target.sessions)


def _note_unreached(target: RedactionTarget, row: Any) -> None:
    """Note what is left in a row that has been scrubbed."""
    place = (type(row), row.pk)
    if isinstance(row, Checkpoint):
        user_metadata = {key: value for key, value in row.metadata.items() if key not in _BOOKKEEPING_KEYS}
        target.unreached.check_value(user_metadata, place)
        return
    if isinstance(row, Stored):
        target.unreached.check_value(list(row.lists or {}), place)
        if row.type in (LIST, SNAPSHOT):  # Its items are records.
            return
    try:
        target.unreached.check_value(list(blobs.leaves(blobs.tree_of(serialized_value(row)))), place)
    except blobs.Unreadable:
        target.unreached.note(unreached.UNREADABLE, place)


def _note_addresses(target: RedactionTarget) -> None:
    """Note the store items whose namespace or key holds the text."""
    items = Item.objects.filter(rewriter.may_hold(target.text, "prefix", "key"), memory__in=target.in_scope(Memory))
    for prefix, key in items.values_list("prefix", "key").iterator():
        for identifier in (*prefix.split("."), key):
            target.unreached.check_id(identifier)


def _find_matches(target: RedactionTarget) -> list[int]:
    """Return the thread of each row that holds the text, and note what a redaction cannot reach."""
    _note_addresses(target)
    thread_ids = []
    for rows in _tables(target, _threads(target)):
        for row in rows.iterator(20):
            if _scrub_row(row, target.scrub):
                thread_ids.append(row.thread_id)
            _note_unreached(target, row)
    return thread_ids


def count_redactions(target: RedactionTarget) -> int:
    """Return how many rows a redaction would change."""
    return len(_find_matches(target))


def redact(target: RedactionTarget) -> int:
    """Remove the text from the threads in scope, and return how many rows changed."""
    known = set(_threads(target).values_list("id", flat=True))
    thread_ids = set(_find_matches(target))
    locking.lock_all(target.space, set(Thread.objects.filter(id__in=thread_ids).values_list("session", flat=True)))
    forked_meanwhile = set(_threads(target).values_list("id", flat=True)) - known
    threads = Thread.objects.filter(id__in=thread_ids | forked_meanwhile)
    return save_rows(changed_rows(_tables(target, threads), target.scrub))


def censor_by(tombstone_filter: tombstones.TombstoneFilter) -> Callable[[SerializedValue], SerializedValue]:
    """Return a function that repeats a space's past redactions in a value that is being imported."""

    def censor(serialized: SerializedValue) -> SerializedValue:
        found: list[Any] = []

        def note(value: Any) -> Any:
            found.append(value)
            return value

        if not tombstone_filter.is_needed:
            return serialized
        blobs.rewritten(serialized, note)
        censored = iter(tombstone_filter.censored(found))
        return blobs.rewritten(serialized, lambda _: next(censored))

    return censor
