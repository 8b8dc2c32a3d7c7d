"""Leaves signed reasoning out of the messages that an agent reads, once a correction has made it invalid.

The records stay as they were stored. Google's signatures stay too, since Gemini needs them and still accepts them.
"""

import re
from collections.abc import Iterable

from django.db.models import Max

from connectors.protocols.langgraph import blobs, messages
from connectors.protocols.langgraph.blobs import SerializedValue
from connectors.protocols.langgraph.models import Checkpoint, Record, Thread
from connectors.protocols.langgraph.record_store import serialized_value
from memoryui.lib.coerce import Json
from memoryui.lib.errors import Conflict, Invalid
from sessions.messages import body_paths, signatures
from sessions.messages.parser import message_of
from sessions.queries import changes

AGENTS_OWN_CHANGE = "The agent changed it."  # The reason of a revision that is no correction.
_MAY_BE_SIGNED = re.compile(rb"signature|redacted|reasoning|msg_|fc_|ctc_")  # Saves decoding most records.


def unsigned(body: Json) -> Json:
    """Return a message's body without the signatures that a correction makes invalid."""
    found = signatures.find(body, message_of(body))
    return body_paths.without(body, [each.path for each in found if each.signer != signatures.Signer.GOOGLE])


def _unsigned_body(record: Record) -> Json | None:
    """Return a record's body without those signatures, or None if it has none."""
    if record.role != "assistant" or not _MAY_BE_SIGNED.search(record.data):
        return None
    body = messages.body_of(serialized_value(record)) or {}
    without = unsigned(body)
    return None if without == body else without


def any_signed(records: Iterable[Record]) -> bool:
    return any(_unsigned_body(record) is not None for record in records)


def as_read(thread: Thread, records: list[Record]) -> dict[int, SerializedValue]:
    """Return each record by its number, as an agent is to read it."""
    values = {record.number: serialized_value(record) for record in records}
    candidates = [record for record in records if record.role == "assistant" and _MAY_BE_SIGNED.search(record.data)]
    sequences = {record.sequence for record in candidates if record.sequence is not None}
    if not sequences:
        return values
    # A run in flight goes on with what it read before a correction, which is applied again to each of its steps.
    applied = Checkpoint.objects.filter(thread=thread, origin=Checkpoint.Origin.CORRECTION).aggregate(at=Max("at"))
    stale = changes.overtaken(thread.session, sequences, except_reason=AGENTS_OWN_CHANGE, not_before=applied["at"])
    for record in candidates:
        if record.sequence in stale and (body := _unsigned_body(record)) is not None:
            try:
                values[record.number] = messages.with_body(values[record.number], body)
            except (Conflict, Invalid, blobs.Unreadable):
                continue  # It is in a form that we cannot write.
    return values
