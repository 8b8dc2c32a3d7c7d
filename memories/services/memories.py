"""Adds, edits, approves, confirms, rejects, merges and deletes memories, for the pages and the API."""

from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import OuterRef, QuerySet, Subquery
from django.utils import timezone

from memories import queries, similarity
from memories.extractors.base import MAX_CONTENT
from memories.models import APPROVED, UNDECIDED, Forgetting, Memory, Origin, Skipped, Source, Status
from memories.replacing import judge
from memories.services import contradictions, persistence, status_rules
from memoryui.lib import exact_json
from memoryui.lib.errors import Conflict, Invalid, NotFound, StaleVersion, error_location
from memoryui.lib.text import is_blank
from sessions.models import NO_USER, Event, participant_hash
from spaces.models import Space
from teams.access import Caller
from teams.services import audit


def max_text_length(memory: Memory) -> int:
    """Return the most characters that a memory's text may have. What an agent stored itself may be longer."""
    return settings.MAX_METADATA_BYTES if memory.origin in (Origin.AGENT, Origin.VERBATIM) else MAX_CONTENT


def _validate(fields: dict[str, Any], max_length: int = MAX_CONTENT) -> None:
    if "content" in fields and (is_blank(fields["content"]) or len(fields["content"]) > max_length):
        raise Invalid(f"A memory has 1 to {max_length:,} characters.", loc=("content",))
    with error_location("metadata"):
        exact_json.dumps_within(fields.get("metadata"), what="The metadata", setting="MAX_METADATA_BYTES")


def _save(caller: Caller, memory: Memory, action: str, reason: str | None) -> None:
    if memory.status == Status.KEPT and (duplicate := persistence.active_duplicate(memory)):
        raise Conflict(
            "Another memory of this participant says the same.", loc=("content",), existingMemoryId=str(duplicate.id)
        )
    persistence.save_version(caller, memory, action, reason)
    audit.record(caller, f"memory.{action}", space_id=memory.space_id, memory=str(memory.id), version=memory.version)


@transaction.atomic
def add_memory(caller: Caller, space: Space, *, participant: str, **fields: Any) -> tuple[Memory, bool]:
    """Add a person's memory. Returns it and True, or the memory that says the same already and False.

    `fields` are `content` and, optionally, `metadata` and `pinned`.
    """
    _validate(fields)
    if participant == NO_USER:
        raise Invalid("The “no user” participant has memories only within a session.", loc=("participant",))
    persistence.lock_participants(space.id, [participant])
    memory = Memory(
        space=space, participant=participant, origin=Origin.PERSON, corrected=True, said_at=timezone.now(), **fields
    )
    if duplicate := persistence.active_duplicate(memory):
        if duplicate.sources.filter(queries.UNSETTLED).exists():  # Stating it anew is as good as confirming it.
            confirm_memory(caller, duplicate)
        return duplicate, False
    fingerprint = similarity.fingerprint(memory.content)
    pending = Memory.objects.filter(
        space=space, participant=participant, status=Status.PENDING, fingerprint=fingerprint
    )
    if waiting := pending.first():  # Stating it is as good as approving it.
        return approve_memory(caller, waiting), False
    _save(caller, memory, "created", None)
    if contradictions.find_for(memory):
        status_rules.decide_again(caller, memory)
    return memory, True


@transaction.atomic
def store_memory(caller: Caller, space: Space, *, participant: str, cited: list[Event], **fields: Any) -> Memory:
    """Store an agent's own record, which extraction leaves alone.

    If an active one has the same content and metadata, that is returned instead.
    """
    memory = Memory(space=space, participant=participant, origin=Origin.AGENT, said_at=timezone.now(), **fields)
    _validate(fields, max_text_length(memory))
    persistence.lock_participants(space.id, [participant])
    same = Memory.objects.filter(space=space, participant=participant, origin=Origin.AGENT, **fields)
    if duplicate := queries.in_state(same, "active").first():
        return duplicate
    _save(caller, memory, "created", None)
    for event in cited:
        Source.objects.create(
            memory=memory,
            event=event,
            session_id=event.session_id,
            sequence=event.sequence,
            version=event.version,
            accepted_version=event.version,
            quote=event.text[:MAX_CONTENT],
            start=0,
        )
    return memory


def _lock_and_reload(memory: Memory, if_version: int | None, if_evidence: int | None = None) -> Memory:
    """Take the participant's lock and return the memory as it is now, unless it or its source events have changed."""
    persistence.lock_participants(memory.space_id, [memory.participant])
    current = queries.with_sources(Memory.objects.filter(pk=memory.pk).exclude(status=Status.DELETED)).first()
    if current is None:
        raise NotFound(queries.MISSING)
    if if_version is not None and if_version != current.version:
        raise StaleVersion(f"The memory is at version {current.version}, not {if_version}.")
    if if_evidence is not None and if_evidence != queries.sources_version(current):
        raise StaleVersion("An event that this memory rests on has just changed. Look at it again.")
    return current


def _accept_sources(memory: Memory) -> None:
    """Mark the current versions of a memory's source events as accepted, which ends its staleness."""
    latest = Subquery(Event.objects.filter(pk=OuterRef("event")).values("version"))
    Source.objects.filter(memory=memory).exclude(event=None).update(accepted_version=latest)


def _is_same(new: Any, old: Any) -> bool:
    return exact_json.same(new, old) if isinstance(new, dict) else new == old


@transaction.atomic
def edit_memory(
    caller: Caller, memory: Memory, *, if_version: int | None = None, reason: str | None = None, **fields: Any
) -> Memory:
    """Change `content`, `metadata`, `pinned` or a date. Rewriting the text vouches for it, and ends staleness."""
    _validate(fields, max_text_length(memory))
    memory = _lock_and_reload(memory, if_version)
    before = memory.content
    changed = {name for name, value in fields.items() if not _is_same(value, getattr(memory, name))}
    for name in changed:
        setattr(memory, name, fields[name])
    if "content" in changed:
        memory.corrected = True
        memory.resembles = None
        _accept_sources(memory)
    if changed == {"pinned"}:
        _save(caller, memory, "pinned" if memory.pinned else "unpinned", reason)
    elif changed:
        _save(caller, memory, "edited", reason)
    if changed & {"content", "pinned"}:
        status_rules.decide_again(caller, memory, reworded_from=before if "content" in changed else None)
    return memory


@transaction.atomic
def approve_memory(
    caller: Caller, memory: Memory, *, if_version: int | None = None, reason: str | None = None
) -> Memory:
    """Let a pending memory through. It then replaces, and is replaced, as if it had just been extracted."""
    memory = _lock_and_reload(memory, if_version)
    if memory.status != Status.PENDING:
        raise Conflict("This memory is not waiting for approval.")
    memory.status = Status.KEPT
    memory.awaits_approval = False
    _save(caller, memory, APPROVED, reason)
    status_rules.decide_again(caller, memory)
    return memory


@transaction.atomic
def confirm_memory(
    caller: Caller,
    memory: Memory,
    *,
    if_version: int | None = None,
    if_evidence: int | None = None,
    reason: str | None = None,
) -> Memory:
    """Make a memory active, whatever has become of its sources. A pending one is approved instead."""
    memory = _lock_and_reload(memory, if_version, if_evidence)
    if memory.status == Status.PENDING:
        return approve_memory(caller, memory, reason=reason)
    _accept_sources(memory)
    # What had replaced it is not judged here, so the two go to the review inbox, as a conflict or as duplicates.
    successor = memory.superseded_by
    memory.resembles = None if successor and contradictions.note_conflict(memory, successor) else successor
    memory.awaits_approval = False
    memory.status = Status.KEPT
    memory.superseded_by = None
    memory.awaits_review = False
    _save(caller, memory, "confirmed", reason)
    status_rules.decide_again(caller, memory)
    return memory


@transaction.atomic
def reject_memory(
    caller: Caller, memory: Memory, *, if_version: int | None = None, reason: str | None = None
) -> Memory:
    """Mark a memory as wrong. It is given to no agent, and no extraction brings it back."""
    memory = _lock_and_reload(memory, if_version)
    if memory.status != Status.REJECTED or memory.awaits_review:
        memory.status = Status.REJECTED
        memory.awaits_approval = False
        memory.awaits_review = False
        _save(caller, memory, "rejected", reason)
    status_rules.decide_again(caller, memory)
    return memory


@transaction.atomic
def delete_memory(caller: Caller, memory: Memory, *, if_version: int | None = None, reason: str | None = None) -> None:
    """Hide a memory from every read. What was said before is not extracted again, but it may be said anew."""
    memory = _lock_and_reload(memory, if_version)
    memory.status = Status.DELETED
    _save(caller, memory, "deleted", reason)
    status_rules.decide_again(caller, memory)


@transaction.atomic
def delete_memories_of(caller: Caller, space: Space, participant: str) -> int:
    """Delete a participant's memories, and return how many.

    Rejected ones stay, so that they go on keeping their facts out.
    """
    persistence.lock_participants(space.id, [participant])
    memories = list(Memory.objects.filter(space=space, participant=participant, status__in=UNDECIDED))
    for memory in memories:
        memory.status = Status.DELETED
        persistence.save_version(caller, memory, "deleted")
    Forgetting.objects.update_or_create(
        space=space, participant_hash=participant_hash(participant), defaults={"at": timezone.now()}
    )
    audit.record(caller, "memory.all_deleted", space_id=space.id, memories=len(memories))
    return len(memories)


@transaction.atomic
def delete_some(caller: Caller, space: Space, memories: QuerySet[Memory], unread: list[Event]) -> int:
    """Delete those of `memories` that are not rejected, and return how many.

    `unread` are events that extraction has yet to read, and that must not bring such memories back.
    """
    persistence.lock_participants(space.id, memories.values_list("participant", flat=True))
    to_delete = list(memories.filter(status__in=UNDECIDED))
    for memory in to_delete:
        memory.status = Status.DELETED
        persistence.save_version(caller, memory, "deleted")
    changed = Source.objects.filter(queries.UNSETTLED, memory__in=memories).values_list("event", "event__version")
    versions = dict(changed) | {event.id: event.version for event in unread}
    skipped = [Skipped(event_id=key, version=version) for key, version in versions.items()]
    Skipped.objects.bulk_create(skipped, update_conflicts=True, unique_fields=["event"], update_fields=["version"])
    audit.record(caller, "memory.some_deleted", space_id=space.id, memories=len(to_delete))
    return len(to_delete)


@transaction.atomic
def rate_memory(caller: Caller, memory: Memory, verdict: str) -> Memory:
    """Add a verdict to a memory's history, for a person to act on."""
    memory = _lock_and_reload(memory, None)
    _save(caller, memory, "rated", verdict)
    return memory


@transaction.atomic
def merge_duplicate(caller: Caller, memory: Memory, *, if_version: int | None = None) -> None:
    """Give a memory's sources to the one that it resembles, which supersedes it."""
    memory = _lock_and_reload(memory, if_version)
    other = memory.resembles
    if other is None or other.status != Status.KEPT or memory.status != Status.KEPT:
        raise Conflict("The two are no longer both kept, so there is nothing to merge.")
    pair = contradictions.between(memory, other)
    if (pair and pair.is_conflict) or judge.contradict(memory.content, other.content):
        raise Conflict("The two contradict each other, so they cannot be merged.")
    copies = list(Source.objects.filter(memory=memory).exclude(queries.UNSETTLED))
    for source in copies:
        source.pk = None
        source.memory = other
    Source.objects.bulk_create(copies, ignore_conflicts=True)
    memory.status = Status.SUPERSEDED
    memory.superseded_by = other
    memory.resembles = None
    _save(caller, memory, "merged", None)
    contradictions.hand_over(memory, other)  # Or what this one had replaced would be active again.
    status_rules.decide_again(caller, other)


@transaction.atomic
def mark_reviewed(memory: Memory, *, if_version: int | None = None) -> None:
    """Take a memory out of the review inbox without changing it."""
    Memory.objects.filter(pk=_lock_and_reload(memory, if_version).pk).update(awaits_review=False, resembles=None)
