"""What purging, redaction and erasure do to threads and store items. Pickled and encrypted values cannot be opened."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from django.db.models import F, Func, Q, QuerySet, TextField, Value

from connectors.langgraph import blobs, messages, queries
from connectors.langgraph.blobs import Piece
from connectors.langgraph.models import PROTOCOL, Blob, Checkpoint, Item, Record, Thread, Write
from connectors.langgraph.services.store import UNCLAIMED
from connectors.langgraph.shelf import Shelf, describe, piece_of
from memories.models import Origin
from memoryui.lib.fields import escape
from privacy.holdings import Holdings
from privacy.matches import Target
from sessions import rewriting, tombstones
from sessions.models import Session
from sessions.services import locking
from spaces.models import Space

Scrub = Callable[[Any], Any]
ERASED = "[erased]"
_OUR_METADATA = ("source", "step", "parents", "counters_since_delta_snapshot")


def purge(session: Session) -> None:
    if session.protocol == PROTOCOL:
        Thread.objects.filter(session=session).delete()


def scrubbed_metadata(metadata: dict[str, Any], scrub: Scrub) -> dict[str, Any]:
    return {key: value if key in _OUR_METADATA else scrub(value) for key, value in metadata.items()}


def _changes(tables: Iterable[QuerySet[Any]], scrub: Scrub) -> Iterator[Any]:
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


def _save(rows: Iterable[Any]) -> int:
    touched = []
    for row in rows:
        row.save()
        touched.append(row.thread_id)
    Thread.objects.filter(id__in=set(touched)).update(generation=F("generation") + 1)
    return len(touched)


def _may_hold(target: Target) -> list[QuerySet[Any]]:
    threads = Thread.objects.filter(session__in=target.sessions)
    readable = Func("data", Value("escape"), function="encode", output_field=TextField())
    records, values, writes = (
        model._default_manager.filter(thread__in=threads)
        .alias(readable=readable)
        .filter(rewriting.may_hold(target.text, "readable"))
        for model in (Record, Blob, Write)
    )
    if target.scope == "event":  # The rest of the state cannot be told apart by event, and may hold a copy.
        records = records.filter(Q(sequence=target.sequence) | Q(sequence=None))
    checkpoints = Checkpoint.objects.filter(rewriting.may_hold(target.text, "metadata"), thread__in=threads)
    return [records, values, writes, checkpoints]


def count_redactions(target: Target) -> int:
    return sum(1 for _ in _changes(_may_hold(target), target.scrub))


def redact(target: Target) -> int:
    holders = {key for rows in _may_hold(target) for key in rows.values_list("thread__session", flat=True).distinct()}
    locking.lock_all(target.space, holders)
    return _save(_changes(_may_hold(target), target.scrub))


def forget_events(session: Session, sequences: list[int], participant: str) -> None:
    """Someone is erased from a thread that others keep. Their messages leave its head, and are blank in its history."""
    thread = Thread.objects.filter(session=session).first() if session.protocol == PROTOCOL else None
    if thread is None:
        return
    theirs = Record.objects.filter(thread=thread, sequence__in=sequences)
    bodies = [messages.body_of(piece_of(record)) or {} for record in theirs]
    said = {participant, *(text for body in bodies for text in rewriting.texts_in(body.get("content")))}
    said = said.union(body["content"] for body in bodies if isinstance(body.get("content"), str)) - {""}

    def blank(value: Any) -> Any:
        if isinstance(value, dict) and len(value) == 1 and not value.keys().isdisjoint(["role", "type"]):
            return value
        if isinstance(value, dict):
            return {key: blank(each) for key, each in value.items()}
        return ERASED if isinstance(value, str) and value in said else value

    tables: list[QuerySet[Any]] = [model._default_manager.filter(thread=thread) for model in (Blob, Write, Checkpoint)]
    records = Record.objects.filter(Q(sequence__in=sequences) | Q(sequence=None), thread=thread)
    _save(_changes([records, *tables], blank))
    theirs.update(role="", preview="", sequence=None, shown=False, outdated=False)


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


def as_label(participant: str) -> str:
    """A label cannot hold a full stop, so agents write an e-mail address with hyphens."""
    return participant.replace(".", "-") if "@" in participant else participant


def items_naming(space: Space, participant: str) -> Q:
    label = escape(f"{as_label(participant)}.")
    named = Q(key=participant)
    if "." not in as_label(participant):
        named |= Q(prefix__startswith=label) | Q(prefix__contains=f".{label}")
    # A deleted item has lost its address, but one that no run had claimed still has its namespace as its participant.
    part = escape(f"/{as_label(participant)}")
    unclaimed = Q(participant__startswith=f"{UNCLAIMED}/") & (
        Q(participant__contains=f"{part}/") | Q(participant__endswith=part)
    )
    return Q(id__in=Item.objects.filter(named, space=space).values("memory")) | (unclaimed & Q(origin=Origin.AGENT))


def keep_label_out(space: Space, participant: str) -> None:
    tombstones.for_participants(space, [as_label(participant)], [])


def states_of(holdings: Holdings) -> tuple[str, Iterator[dict[str, Any]]]:
    """For a participant's export: what their threads hold now, beside the messages."""

    def states() -> Iterator[dict[str, Any]]:
        for thread in Thread.objects.filter(session__in=holdings.own).order_by("id"):
            if head := queries.find(thread, "", thread.head):
                values = {
                    c: Shelf(thread).plain(row) for c, row in queries.values_of(head).items() if c != thread.channel
                }
                yield {"sessionId": str(thread.session_id), "metadata": head.metadata, "values": values}

    return "agentStates", states()
