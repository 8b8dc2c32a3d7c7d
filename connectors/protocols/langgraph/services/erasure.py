"""Hooks that purge, erase and export a participant's data in LangGraph threads and store items."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from django.db.models import F, Q, QuerySet

from connectors.protocols.langgraph import messages, ownership, queries
from connectors.protocols.langgraph.models import PROTOCOL, Blob, Checkpoint, Item, Record, Thread, Write
from connectors.protocols.langgraph.record_store import RecordStore, serialized_value
from connectors.protocols.langgraph.services.redaction import changed_rows, save_rows
from memories.models import Memory, Origin
from memoryui.lib.fields import escape
from privacy.participant_data import ParticipantData
from sessions import tombstones
from sessions.messages import rewriter
from sessions.models import Session
from spaces.models import Space

ERASED = "[erased]"


def purge(session: Session) -> None:
    """Delete the thread of a session that is being purged."""
    if session.protocol == PROTOCOL:
        Thread.objects.filter(session=session).delete()


def erase_events(session: Session, sequences: list[int], participant: str) -> None:
    """Erase a participant's messages from a thread that others keep.

    The messages leave its head, and are blanked in its history.
    """
    thread = Thread.objects.filter(session=session).first() if session.protocol == PROTOCOL else None
    if thread is None:
        return
    erased_rows = Record.objects.filter(thread=thread, sequence__in=sequences)
    bodies = [messages.body_of(serialized_value(record)) or {} for record in erased_rows]
    erased_texts = {participant, *(text for body in bodies for text in rewriter.texts_in(body.get("content")))}
    erased_texts = erased_texts.union(body["content"] for body in bodies if isinstance(body.get("content"), str)) - {""}

    def blank(value: Any) -> Any:
        if isinstance(value, dict) and len(value) == 1 and not value.keys().isdisjoint(["role", "type"]):
            return value
        if isinstance(value, dict):
            return {key: blank(each) for key, each in value.items()}
        return ERASED if isinstance(value, str) and value in erased_texts else value

    tables: list[QuerySet[Any]] = [model._default_manager.filter(thread=thread) for model in (Blob, Write, Checkpoint)]
    records = Record.objects.filter(Q(sequence__in=sequences) | Q(sequence=None), thread=thread)
    save_rows(changed_rows([records, *tables], blank))
    erased_rows.update(role="", preview="", sequence=None, shown=False, outdated=False)


def _belongs_to(space: Space, participant: str, labels: list[str], holder: str) -> bool:
    """Return whether an item under the name `holder` is this participant's by its place."""
    if not holder.startswith(f"{ownership.UNCLAIMED}/"):
        return ownership.is_addressed_to(labels, participant, holder)
    label = ownership.as_label(participant)
    return ownership.person_named_by(labels, {label, *ownership.participants_among(space, labels)}) == label


def _labels_in(stand_in: str, label: str) -> list[str]:
    """Return the labels that a stand-in's name was joined from. `label` is one of them, and may hold slashes."""
    before, _, after = f"{stand_in}/".removeprefix(ownership.UNCLAIMED).partition(f"/{label}/")
    return [part for part in (*before.split("/"), label, *after.split("/")) if part]


def items_placed_with(space: Space, participant: str) -> Q:
    """Return a condition for the items that are a participant's by their place, though under another name."""
    label = ownership.as_label(participant)
    belongs = cache(lambda labels, holder: _belongs_to(space, participant, list(labels), holder))
    in_prefix = Q(prefix__startswith=escape(f"{label}.")) | Q(prefix__contains=escape(f".{label}."))
    addressed = Item.objects.filter(in_prefix | Q(key__in=[participant, label]), space=space)
    found = []
    for item in addressed.exclude(memory__participant=participant).annotate(holder=F("memory__participant")):
        key = label if item.key == participant else item.key
        if belongs(tuple(ownership.labels_of(item.namespace, key)), item.holder):
            found.append(item.memory_id)

    # A deleted item has lost its address, but one that no run had claimed still has its namespace as its participant.
    unaddressed = Memory.objects.filter(space=space, origin=Origin.AGENT, item=None)
    stand_ins = unaddressed.filter(participant__startswith=f"{ownership.UNCLAIMED}/")
    for name in {participant, label}:
        part = escape(f"/{name}")
        naming = stand_ins.filter(Q(participant__contains=f"{part}/") | Q(participant__endswith=part))
        for memory_id, holder in naming.values_list("id", "participant"):
            if belongs(tuple(label if each == name else each for each in _labels_in(holder, name)), holder):
                found.append(memory_id)
    return Q(id__in=found)


def add_alias_tombstones(space: Space, participant: str) -> None:
    """Write tombstones for the other names of an erased participant's items, which an archive has them under."""
    erased_rows = Memory.objects.filter(items_placed_with(space, participant), space=space)
    names = set(erased_rows.values_list("participant", flat=True))
    others = Memory.objects.filter(space=space, participant__in=names).exclude(id__in=erased_rows.values("id"))
    names -= set(others.values_list("participant", flat=True))
    stand_ins = [name for name in names if name.startswith(f"{ownership.UNCLAIMED}/")]
    tombstones.record_erasure(space, [ownership.as_label(participant), *stand_ins], [])


def export_states(participant_data: ParticipantData) -> tuple[str, Iterator[dict[str, Any]]]:
    """Return the section of a participant's export with their threads' current state, other than the messages."""

    def states() -> Iterator[dict[str, Any]]:
        for thread in Thread.objects.filter(session__in=participant_data.own).order_by("id"):
            if head := queries.find(thread, "", thread.head):
                values = {
                    channel: RecordStore(thread).plain(row)
                    for channel, row in queries.values_of(head).items()
                    if channel != thread.channel
                }
                yield {"sessionId": str(thread.session_id), "metadata": head.metadata, "values": values}

    return "agentStates", states()
