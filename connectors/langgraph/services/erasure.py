"""What purging and erasure do to threads and store items."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Q, QuerySet

from connectors.langgraph import messages, queries
from connectors.langgraph.models import PROTOCOL, Blob, Checkpoint, Item, Record, Thread, Write
from connectors.langgraph.services.redaction import changed_rows, save_rows
from connectors.langgraph.services.store import UNCLAIMED
from connectors.langgraph.shelf import Shelf, piece_of
from memories.models import Origin
from memoryui.lib.fields import escape
from privacy.holdings import Holdings
from sessions import rewriting, tombstones
from sessions.models import Session
from spaces.models import Space

ERASED = "[erased]"


def purge(session: Session) -> None:
    if session.protocol == PROTOCOL:
        Thread.objects.filter(session=session).delete()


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
    save_rows(changed_rows([records, *tables], blank))
    theirs.update(role="", preview="", sequence=None, shown=False, outdated=False)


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
