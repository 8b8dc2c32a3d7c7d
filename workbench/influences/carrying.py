"""Carries a person's correction or rejection of a memory over to the message that it came from."""

from dataclasses import dataclass
from typing import Any

from django.db import transaction

from memories import queries
from memories.models import Memory, Source, Status
from memories.services import memories, persistence
from memoryui.lib.coerce import Json
from memoryui.lib.conflicts import FieldChange
from memoryui.lib.errors import StaleVersion
from memoryui.lib.text import clean, is_blank
from sessions.messages import replacing
from sessions.models import Event
from sessions.presenters import documents
from sessions.services import events, locking
from teams.access import Caller
from workbench.echoes import removals
from workbench.echoes.proposals import Proposer
from workbench.echoes.values import Value

MAX_OFFERS = 5
_MAX_WORDINGS = 5  # A memory's earlier texts, beside its first, that are compared with the present one.
_MAX_BYTES = 300_000  # A larger message gets no proposal.


@dataclass(frozen=True)
class Offer:
    """A message that still says what a person has ruled out of a memory."""

    source: Source
    event: Event
    body: Json | None  # The proposed one, or None if the change cannot be carried over.

    @property
    def changes(self) -> list[FieldChange]:
        """The difference between the message and the proposal."""
        now = documents.document(self.event)
        return documents.changes(self.event, now, now | {documents.BODY: self.body}) if self.body else []


def offers_for(memory: Memory) -> list[Offer]:
    """Return the messages to correct after a memory was corrected or rejected, up to one more than `MAX_OFFERS`."""
    is_rejected = memory.status == Status.REJECTED
    if not is_rejected and not memory.corrected:
        return []
    written = memory.revisions.order_by("version").values_list("content", flat=True)
    wordings = dict.fromkeys([*written.reverse()[:_MAX_WORDINGS], *written[:1]])
    wrong = [clean(each) for each in wordings if each != memory.content]
    if not is_rejected and not wrong:
        return []
    right = [Value(clean(memory.content))]
    proposer = Proposer([each for old in wrong for each in removals.between([Value(old)], right)])
    readable = queries.sources().filter(memory=memory, event__deleted=False, session__deleted_at=None)
    offers = []
    for source in readable.select_related("event", "session")[: MAX_OFFERS * 4]:
        event = source.event
        if event is None or not source.quote or source.quote not in event.text:
            continue  # It has been corrected already.
        quote = "" if is_rejected else proposer.propose(Value(source.quote))
        if quote == source.quote and _was_said_after_correction(memory, source):
            continue
        offers.append(Offer(source, event, _with_quote(event, source.quote, quote)))
    return offers[: MAX_OFFERS + 1]


def _was_said_after_correction(memory: Memory, source: Source) -> bool:
    """Whether a source was stored after the memory got its present text, and so agrees with it."""
    first = memory.revisions.filter(content=memory.content).order_by("version").first()
    return bool(first and source.event and source.event.written_at > first.written_at)


def _with_quote(event: Event, old: str, new: str) -> Json | None:
    """Return an event's body with the quoted words changed, or None if that changes nothing or leaves nothing."""
    if old == new or event.size > _MAX_BYTES or is_blank(event.text.replace(old, new)):
        return None

    def change(text: str) -> str:
        before, found, after = text.partition(old)
        if not found:
            return text
        if new:
            return before + new + after
        rest = before + after.lstrip() if after.strip() else before.rstrip()
        return text if is_blank(rest) else rest  # Providers refuse an empty block of text.

    body = replacing.replace_texts(event, change)
    return None if body is event.body else body


@transaction.atomic
def accept(caller: Caller, memory: Any, source_id: int, *, memory_version: int, event_version: int) -> Event:
    """Write the proposal for one source as a correction of its message, and return that event.

    Raises `StaleVersion` if the memory or the message has changed since the proposal was shown.
    """
    changed = StaleVersion("The memory or its message changed while you were looking, so nothing was done.")
    offer = next((each for each in offers_for(memory) if each.source.id == source_id and each.body), None)
    if offer is None or offer.event.version != event_version:
        raise changed
    session = locking.lock(offer.source.session)
    persistence.lock_participants(session.space_id, {*session.participants, memory.participant})
    current = queries.get_memory(session.space, memory.id)
    if not current.version == memory.version == memory_version:
        raise changed
    verb = "rejection" if memory.status == Status.REJECTED else "correction"
    reason = f"Follows the {verb} of a memory that was made from it."
    edit = events.Edit(offer.event.sequence, offer.body, reason=reason, if_version=event_version)
    events.edit_events(caller, session, [edit])
    # A memory that a person wrote waits for a person when its source changes. This one has just been vouched for.
    if current.state == "active":
        memories.confirm_memory(caller, current)
    return offer.event
