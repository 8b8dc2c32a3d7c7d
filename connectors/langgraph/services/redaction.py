"""What a redaction does to threads. Pickled and encrypted values cannot be opened."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from django.db.models import F, Q, QuerySet

from connectors.langgraph import blobs
from connectors.langgraph.blobs import Piece
from connectors.langgraph.models import Blob, Checkpoint, Record, Thread, Write
from connectors.langgraph.shelf import describe, piece_of
from privacy.matches import Target
from sessions import rewriting, tombstones
from sessions.services import locking

Scrub = Callable[[Any], Any]
_OUR_METADATA = ("source", "step", "parents", "counters_since_delta_snapshot")


def scrubbed_metadata(metadata: dict[str, Any], scrub: Scrub) -> dict[str, Any]:
    return {key: value if key in _OUR_METADATA else scrub(value) for key, value in metadata.items()}


def changed_rows(tables: Iterable[QuerySet[Any]], scrub: Scrub) -> Iterator[Any]:
    """The rows that `scrub` changes, changed but not saved."""
    for rows in tables:
        for row in rows.iterator(20):
            if isinstance(row, Checkpoint):
                if (metadata := scrubbed_metadata(row.metadata, scrub)) != row.metadata:
                    row.metadata = metadata
                    yield row
            elif (piece := blobs.rewritten(piece_of(row), scrub)) != piece_of(row):
                row.type, row.data = piece
                if isinstance(row, Record):
                    describe(row)
                yield row


def save_rows(rows: Iterable[Any]) -> int:
    touched = []
    for row in rows:
        row.save()
        touched.append(row.thread_id)
    Thread.objects.filter(id__in=set(touched)).update(generation=F("generation") + 1)
    return len(touched)


def _tables(target: Target, threads: QuerySet[Thread]) -> list[QuerySet[Any]]:
    """Return the rows to look at. SQL cannot narrow the values, because msgpack does not write a number as digits."""
    records = Record.objects.filter(thread__in=threads)
    if target.scope == "event":  # The rest of the state cannot be told apart by event, and may hold a copy.
        records = records.filter(Q(sequence=target.sequence) | Q(sequence=None))
    checkpoints = Checkpoint.objects.filter(rewriting.may_hold(target.text, "metadata"), thread__in=threads)
    return [records, Blob.objects.filter(thread__in=threads), Write.objects.filter(thread__in=threads), checkpoints]


def _threads(target: Target) -> QuerySet[Thread]:
    return Thread.objects.filter(session__in=target.sessions)


def count_redactions(target: Target) -> int:
    return sum(1 for _ in changed_rows(_tables(target, _threads(target)), target.scrub))


def redact(target: Target) -> int:
    holding = {row.thread_id for row in changed_rows(_tables(target, _threads(target)), target.scrub)}
    threads = Thread.objects.filter(id__in=holding)
    locking.lock_all(target.space, set(threads.values_list("session", flat=True)))
    return save_rows(changed_rows(_tables(target, threads), target.scrub))


def censor_by(guard: tombstones.Guard) -> Callable[[Piece], Piece]:
    """Makes a space's redactions again in what is copied in."""

    def censor(piece: Piece) -> Piece:
        found: list[Any] = []

        def note(value: Any) -> Any:
            found.append(value)
            return value

        if not guard.is_needed:
            return piece
        blobs.rewritten(piece, note)
        censored = iter(guard.censored(found))
        return blobs.rewritten(piece, lambda _: next(censored))

    return censor
