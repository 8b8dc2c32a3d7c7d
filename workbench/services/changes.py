"""Writes edits of many events and memories as one change, and undoes it. Find and replace and echoes share it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone

from memories import decisions
from memories import queries as memory_queries
from memories.decisions import Wording
from memories.models import Memory, MemoryRevision, Origin, Source, Status
from memories.services import memories, persistence, status_rules
from memoryui.lib import standing_edits
from memoryui.lib.errors import Conflict, NotFound, StaleVersion
from memoryui.lib.ids import parse_id
from memoryui.lib.standing_edits import Edit
from sessions.models import Event, Revision, Session
from sessions.services import events, locking
from spaces.models import Space
from teams.access import Caller
from teams.services import audit
from workbench.models import Replaced, ReplacedMemory, Replacement

_MOVED_ON = "An event or a memory has changed since the preview, so nothing was written."
_UNDO_REASONS = {
    Replacement.Kind.REPLACE: "Find and replace, undone.",
    Replacement.Kind.ECHOES: "Fix of echoes, undone.",
}
_UNDO_ACTIONS = {Replacement.Kind.REPLACE: "text.replacement_undone", Replacement.Kind.ECHOES: "echoes.fix_undone"}


@dataclass(frozen=True)
class EventEdit:
    """A new body for an event that is still at `version`."""

    session_id: UUID
    event_id: UUID
    version: int
    rewrite: Callable[[Event], dict[str, Any]] | None  # Returns the new body. None deletes the event.


@dataclass(frozen=True)
class MemoryEdit:
    """A new wording for a memory that is still as it was read."""

    memory: Memory
    wording: Wording


def get_change(space: Space, change_id: str | UUID) -> Replacement:
    missing = "There is no such change."
    found = space.replacements.filter(id=parse_id(change_id, missing)).first()
    if found is None:
        raise NotFound(missing)
    return found


def _lock(space: Space, session_ids: Iterable[UUID], participants: Iterable[str]) -> dict[UUID, Session]:
    """Lock the sessions, and then the memories of everyone whom a write to them may reach."""
    sessions = locking.lock_all(space, session_ids)
    persistence.lock_participants(space.id, [*participants, *(name for each in sessions for name in each.participants)])
    return {each.id: each for each in sessions}


@transaction.atomic
def apply(
    caller: Caller,
    space: Space,
    kind: Replacement.Kind,
    edits: Sequence[EventEdit | MemoryEdit],
    *,
    reason: str,
    source: Event | None = None,
) -> Replacement:
    """Write each edit as an ordinary revision. Raises StaleVersion, with nothing written, if an item has moved on.

    `source` is the corrected event that the edits follow from. It must not have moved on either.
    """
    by_session: dict[UUID, list[EventEdit]] = defaultdict(list)
    memory_edits = []
    for edit in edits:
        if isinstance(edit, EventEdit):
            by_session[edit.session_id].append(edit)
        else:
            memory_edits.append(edit)
    session_ids = [*by_session, source.session_id] if source else list(by_session)
    sessions = _lock(space, session_ids, [edit.memory.participant for edit in memory_edits])
    if source and not Event.objects.filter(pk=source.pk, version=source.version, session__deleted_at=None).exists():
        raise StaleVersion(_MOVED_ON)
    change = space.replacements.create(
        kind=kind, author=caller.name, event_count=len(edits) - len(memory_edits), memory_count=len(memory_edits)
    )
    stale_ids = _check_memories(memory_edits)
    for session_id, event_edits in by_session.items():
        written = _edit_events(caller, sessions.get(session_id), event_edits, reason)
        Replaced.objects.bulk_create(Replaced(replacement=change, event=each, version=each.version) for each in written)
    # Memories come last, so that one which cites an edited event does not turn stale.
    for edit in memory_edits:
        memory = _edit_memory(caller, edit, reason)
        change.memory_items.create(
            memory=memory,
            version=memory.version,
            earlier_version=edit.memory.version,
            was_corrected=edit.memory.corrected,
            was_stale=memory.id in stale_ids,
        )
    return change


def _check_memories(edits: list[MemoryEdit]) -> set[UUID]:
    """Raise StaleVersion if a memory has moved on. Returns the ids of those that are stale."""
    versions = {edit.memory.id: edit.memory.version for edit in edits}
    current = Memory.objects.filter(id__in=versions, status=Status.KEPT)
    if dict(current.values_list("id", "version")) != versions:
        raise StaleVersion(_MOVED_ON)
    return set(current.filter(memory_queries.has_unsettled_source()).values_list("id", flat=True))


def _edit_memory(caller: Caller, edit: MemoryEdit, reason: str) -> Memory:
    """Reword a memory. If another one already has the new words, this one is only the mistake, and is rejected."""
    reworded = copy(edit.memory)
    reworded.content = edit.wording.content
    if persistence.active_duplicate(reworded):
        return memories.reject_memory(caller, edit.memory, reason=reason)
    return memories.edit_memory(
        caller, edit.memory, reason=reason, content=edit.wording.content, metadata=edit.wording.metadata
    )


def _edit_events(caller: Caller, session: Session | None, edits: list[EventEdit], reason: str) -> list[Event]:
    by_id = {edit.event_id: edit for edit in edits}
    found = Event.objects.filter(id__in=by_id, session__deleted_at=None).defer("text", "clipped_json")
    current = list(found.order_by("sequence"))
    if session is None or {each.id: each.version for each in current} != {key: by_id[key].version for key in by_id}:
        raise StaleVersion(_MOVED_ON)
    written = []
    new_bodies = []
    for event in current:
        if rewrite := by_id[event.id].rewrite:
            new_bodies.append(events.Edit(event.sequence, rewrite(event), reason=reason))
        else:
            written.append(events.delete_event(caller, session, event.sequence, reason=reason))
    return written + (events.edit_events(caller, session, new_bodies) if new_bodies else [])


def undoable_events(change: Replacement) -> QuerySet[Replaced]:
    """Return the change's events that are as it left them, in sessions that are not in the trash.

    One that was changed and then put back counts, so that changes can be undone one after the other.
    """
    versions = Revision.objects.filter(event=OuterRef("event"))
    is_restored = Exists(versions.filter(version=OuterRef("event__version"), restored_version__isnull=False))
    is_the_same = Exists(
        versions.filter(version=OuterRef("version"), deleted=False, body_json=OuterRef("event__body_json"))
    )
    is_as_left = Q(event__version=F("version")) | Q(is_restored, is_the_same)
    return change.items.filter(is_as_left, event__session__deleted_at=None)


def undoable_memories(change: Replacement) -> QuerySet[ReplacedMemory]:
    """Return the change's memories that have all that it wrote. Other fields may have changed."""
    history = MemoryRevision.objects.filter(memory=OuterRef("memory"))
    redacted_since = history.filter(version__gt=OuterRef("version"), action="redacted")
    was_rejected = Exists(history.filter(version=OuterRef("version"), action="rejected"))
    has_its_status = Q(was_rejected, memory__status=Status.REJECTED) | Q(~was_rejected, memory__status=Status.KEPT)
    items = change.memory_items.filter(~Exists(redacted_since), has_its_status).select_related("memory")
    return items.filter(id__in=[item.id for item in items if _undone_wording(item.memory, item)])


def _undone_wording(memory: Memory, item: ReplacedMemory) -> Wording | None:
    """Return what a memory says without a change, or None if a field that the change wrote has changed again."""
    earlier = _wording_at(memory, item.earlier_version)
    current = Wording.of(memory)
    edit = Edit(decisions.as_value(memory, earlier), decisions.as_value(memory, _wording_at(memory, item.version)))
    value = decisions.as_value(memory, current)
    if not standing_edits.is_untouched(edit, value):
        return None
    return decisions.as_wording(memory, standing_edits.carry_over(edit.after, edit.before, value), earlier, current)


def _wording_at(memory: Memory, version: int) -> Wording:
    return Wording.of(memory.revisions.get(version=version))


@transaction.atomic
def undo(caller: Caller, change: Replacement, *, skip_changed: bool = False) -> int:
    """Restore what a change wrote, and count it. Unless `skip_changed`, an item that has moved on refuses it all."""
    space = change.space
    participants = change.memory_items.values_list("memory__participant", flat=True)
    sessions = _lock(space, change.items.values_list("event__session", flat=True), participants)
    if not Replacement.objects.filter(pk=change.pk, undone_at=None).update(undone_at=timezone.now()):
        raise Conflict("This change has been undone already.")
    event_items = list(undoable_events(change).values_list("event__session", "event__sequence", "version"))
    memory_items = list(undoable_memories(change))
    count = len(event_items) + len(memory_items)
    if count < change.count and not skip_changed:
        raise StaleVersion("Some of what it wrote has changed since, so nothing was undone.")
    kind = Replacement.Kind(change.kind)
    reason = _UNDO_REASONS[kind]
    restored = [
        events.restore_revision(caller, sessions[session_id], sequence, version - 1, reason=reason)
        for session_id, sequence, version in event_items
    ]
    for item in memory_items:
        _restore_memory(caller, item, restored, reason)
    counts: dict[str, Any] = {"events": len(event_items)}
    if change.memory_count:
        counts["memories"] = len(memory_items)
    audit.record(caller, _UNDO_ACTIONS[kind], space_id=space.id, **counts)
    return count


def _restore_memory(caller: Caller, item: ReplacedMemory, restored: list[Event], reason: str) -> None:
    """Put a memory back as it was. That is no edit, so it leaves no decision that would hold back an agent's write."""
    memory = Memory.objects.get(pk=item.memory_id)
    fixed_content = memory.content
    undone = _undone_wording(memory, item)
    if undone is None:  # It has followed one of the restored events.
        undone = _wording_at(memory, item.earlier_version)
    memory.content = undone.content
    memory.metadata = undone.metadata
    memory.status = Status.KEPT
    content = decisions.as_value(memory, undone)["content"]
    is_edited = any(standing_edits.stands(edit.at("content"), content) for edit in decisions.edits_of(memory))
    memory.corrected = item.was_corrected or is_edited
    if persistence.active_duplicate(memory):
        raise Conflict("Another memory now says what one of these said, so nothing was undone.")
    sources = Source.objects.filter(memory=memory)
    if item.was_stale:
        sources.update(accepted_version=F("version"))
    else:
        sources.filter(event__in=restored).update(accepted_version=F("accepted_version") + 1)
    persistence.save_version(caller, memory, "restored", reason)
    audit.record(caller, "memory.restored", space_id=memory.space_id, memory=str(memory.id), version=memory.version)
    if memory.origin != Origin.AGENT:
        status_rules.decide_again(caller, memory, reworded_from=fixed_content)
