"""Agents' writes to memories. Every protocol goes through here, so that a person's decision outranks them.

A write is merged with what people edited and pinned. What cannot be merged is held for review: it is a revision,
followed by one that has the memory as it stays. So the newest revision is always the memory itself.
"""

from collections.abc import Iterable
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from memories import decisions, queries, similarity
from memories.decisions import Wording, as_value, as_wording
from memories.models import (
    ACCEPTED,
    DECLINED,
    DELETION_HELD,
    HELD,
    HELD_ACTIONS,
    REWRITTEN,
    Memory,
    MemoryRevision,
    Origin,
    Status,
)
from memories.services import memories, persistence, status_rules
from memoryui.lib import exact_json, standing_edits
from memoryui.lib.errors import Conflict, Invalid, NotFound, StaleVersion, error_location
from memoryui.lib.hooks import Hook
from memoryui.lib.text import fold, is_blank
from sessions.models import NO_USER, Event
from sessions.redaction import redacted_texts
from spaces.models import Space
from teams.access import Caller
from teams.services import audit

AGENT_DELETED = "The agent deleted it."

# A person has accepted a held write, which the memory now has.
write_accepted: Hook[[Memory], None] = Hook()


def _lock_and_reload(memory: Memory, if_version: int | None = None) -> Memory:
    """Take the participant's lock and return the memory as it is now, checking `if_version`."""
    persistence.lock_participants(memory.space_id, [memory.participant])
    current = queries.with_sources(Memory.objects.filter(pk=memory.pk).exclude(status=Status.DELETED)).first()
    if current is None:
        raise NotFound(queries.MISSING)
    if if_version is not None and if_version != current.version:
        raise StaleVersion(f"The memory is at version {current.version}, not {if_version}.")
    return current


def _save_wording(
    caller: Caller,
    memory: Memory,
    new: Wording,
    edits: list[standing_edits.Edit],
    action: str,
    reason: str | None = None,
) -> None:
    before = memory.content
    if new.content != before:
        content = as_value(memory, new)["content"]
        memory.corrected = any(standing_edits.stands(edit.at("content"), content) for edit in edits)
        memory.resembles = None
        memory.said_at = timezone.now()
    memory.content = new.content
    memory.metadata = new.metadata
    _save(caller, memory, action, reason)
    if new.content != before and memory.origin != Origin.AGENT:
        status_rules.decide_again(caller, memory, reworded_from=before)


def _save(caller: Caller, memory: Memory, action: str, reason: str | None = None) -> None:
    if memory.status == Status.KEPT and (duplicate := persistence.active_duplicate(memory)):
        message = "Another memory of this participant says the same."
        raise Conflict(message, loc=("content",), existingMemoryId=str(duplicate.id))
    persistence.save_version(caller, memory, action, reason)


def _audit(caller: Caller, memory: Memory, action: str) -> None:
    audit.record(caller, action, space_id=memory.space_id, memory=str(memory.id), version=memory.version)


def without_redacted(memory: Memory, proposed: Wording) -> Wording:
    """Return `proposed` without what was redacted from the memory, which the program may have read before."""
    if not memory.revisions.filter(action="redacted").exists():
        return proposed
    return Wording(*redacted_texts.redact_again(memory.space, [proposed.content, proposed.metadata]))


def _merge(memory: Memory, proposed: Wording, edits: list[standing_edits.Edit]) -> tuple[Wording, Wording | None]:
    """Return what the memory becomes, and what to hold for review, if anything."""
    current = Wording.of(memory)
    old = as_value(memory, current)
    new = as_value(memory, proposed)
    merged = standing_edits.merge_with(edits, new, old)
    kept = merged.kept
    if memory.pinned:
        kept = kept | {"content": standing_edits.only_grown(kept["content"], old["content"])}
    if exact_json.same(kept, new):
        return proposed, None
    if not memory.pinned and decisions.was_said_since(memory, decisions.words_in(new) - decisions.words_in(kept)):
        return proposed, None

    wanted = merged.wanted
    if exact_json.same(wanted, old) and not exact_json.same(new["content"], old["content"]):
        wanted = new  # Undoing a correction is all that it does, so it may be meant.
    held = None if exact_json.same(wanted, kept) else as_wording(memory, wanted, proposed)
    return as_wording(memory, kept, current), held


def write(caller: Caller, memory: Memory, proposed: Wording, reason: str | None = None) -> bool:
    """Merge a program's write into a kept memory, and return whether any of it was held. The caller holds the lock."""
    edits = decisions.edits_of(memory)
    kept, held = _merge(memory, without_redacted(memory, proposed), edits)
    if not kept.is_same(Wording.of(memory)):
        _save_wording(caller, memory, kept, edits, REWRITTEN, reason)
        _accept_held_if_applied(caller, memory)
    if held:
        hold(caller, memory, held, reason)
    return held is not None


def _accept_held_if_applied(caller: Caller, memory: Memory) -> None:
    """Take a held write out of review once the memory has come to say what it asked for."""
    held = latest_held(memory)
    if held and held.action == HELD and proposal_of(memory, held).is_same(Wording.of(memory)):
        persistence.save_version(Caller.worker(caller.team_id), memory, ACCEPTED, "A later write made the same change.")


def write_over_removed(caller: Caller, memory: Memory, proposed: Wording) -> bool:
    """Guard a rejected or deleted memory against a write that repeats it. Returns False if the write is a new one.

    A rejected memory stays out. One that a person deleted becomes rejected, so that a person can see the write and
    accept it. One that the agent deleted comes back with its correction. The caller holds the lock.
    """
    proposed = without_redacted(memory, proposed)
    is_the_mistake = decisions.was_corrected_from(memory, proposed)
    if not (is_the_mistake or decisions.says_the_same(memory, proposed)):
        return False
    if memory.status == Status.REJECTED:
        return True
    long_words = {word for word in decisions.words_in(as_value(memory, proposed)["content"]) if len(word) > 3}
    if decisions.was_said_since(memory, long_words):
        return False
    if not memory.revisions.filter(action="deleted", reason=AGENT_DELETED, version=memory.version).exists():
        memory.status = Status.REJECTED
        _write_held(caller, memory, HELD, proposed, "A person had deleted this memory.")
        return True
    if not is_the_mistake or persistence.active_duplicate(memory):
        return False
    persistence.reinstate(caller, memory, "The agent wrote it again as it was before the correction.")
    write(caller, memory, proposed)
    return True


def proposal_of(memory: Memory, held: MemoryRevision) -> Wording:
    """Return what a memory becomes if a held write is accepted. What has been merged into it since then stays."""
    base = memory.revisions.get(version=held.version + 1)
    sides = [as_value(memory, Wording.of(each)) for each in (base, held, memory)]
    return as_wording(memory, standing_edits.carry_over(*sides), Wording.of(held))


def hold(caller: Caller, memory: Memory, proposed: Wording | None, reason: str | None = None) -> None:
    """Put a write up for review, unless the same one waits or was just declined. None stands for a deletion."""
    action = DELETION_HELD if proposed is None else HELD
    last = memory.revisions.filter(action__in=[*HELD_ACTIONS, ACCEPTED]).order_by("-version").first()
    if last and last.action == action and (proposed is None or proposed.is_same(proposal_of(memory, last))):
        return
    _write_held(caller, memory, action, proposed or Wording.of(memory), reason)


def _write_held(caller: Caller, memory: Memory, action: str, proposed: Wording, reason: str | None) -> None:
    """Store a held write as a revision, followed by one that has the memory as it stays."""
    memory.version += 1
    MemoryRevision.objects.create(
        memory=memory,
        version=memory.version,
        action=action,
        content=proposed.content,
        fingerprint=similarity.fingerprint(memory.content, memory.salt),  # The memory was never worded as proposed.
        metadata=proposed.metadata,
        written_at=timezone.now(),
        author=caller.user,
        route=caller.route,
        reason=reason,
    )
    stays = "rejected" if memory.status == Status.REJECTED else "kept"
    why = "The agent's write goes against a person's decision, so it waits for review."
    persistence.save_version(Caller.worker(caller.team_id), memory, stays, why)


@transaction.atomic
def change(
    caller: Caller, memory: Memory, *, if_version: int | None = None, reason: str | None = None, **fields: Any
) -> tuple[Memory, bool]:
    """Change `content`, `metadata` or a date. Returns the memory, and whether any of the change was held."""
    memory = _lock_and_reload(memory, if_version)
    max_length = memories.max_text_length(memory)
    if "content" in fields and (is_blank(fields["content"]) or len(fields["content"]) > max_length):
        raise Invalid(f"A memory has 1 to {max_length:,} characters.", loc=("content",))
    with error_location("metadata"):
        exact_json.dumps_within(fields.get("metadata"), what="The metadata", setting="MAX_METADATA_BYTES")
    proposed = Wording(fields.pop("content", memory.content), fields.pop("metadata", memory.metadata))
    if dates := {name: value for name, value in fields.items() if value != getattr(memory, name)}:
        for name, value in dates.items():
            setattr(memory, name, value)
        _save(caller, memory, REWRITTEN, reason)
    before = Wording.of(memory)
    is_held = write(caller, memory, proposed, reason)
    if not is_held and (dates or not before.is_same(Wording.of(memory))):
        _audit(caller, memory, "memory.edited")
    return memory, is_held


def _find_overruling_memory(space: Space, participant: str, proposed: Wording) -> Memory | None:
    """Return the memory in which a person has rejected or corrected this fact, if there is one."""
    rejected = Q(status=Status.REJECTED, folded__startswith=fold(proposed.content).strip(" .!"))
    corrected = Q(status__in=[Status.KEPT, Status.DELETED], corrected=True) & _was_edited()
    decided = Memory.objects.filter(rejected | corrected)
    for memory in decided.filter(space=space, participant=participant).order_by("created_at"):
        if memory.metadata and proposed.metadata and not exact_json.same(memory.metadata, proposed.metadata):
            continue  # The same words, about something else.
        if memory.status == Status.REJECTED and decisions.says_the_same(memory, proposed):
            return memory
        if decisions.was_corrected_from(memory, proposed) and not decisions.says_the_same(memory, proposed):
            return memory
    return None


@transaction.atomic
def add(caller: Caller, space: Space, *, participant: str, cited: list[Event], **fields: Any) -> tuple[Memory, bool]:
    """Add a memory with `content` and, optionally, `metadata`. Returns it, and whether it was held instead.

    A fact that a person has rejected or corrected is a write to that memory.
    """
    persistence.lock_participants(space.id, [participant])
    proposed = Wording(fields["content"], fields.get("metadata"))
    memory = _find_overruling_memory(space, participant, proposed)
    if memory is not None and memory.status == Status.DELETED:
        again = Wording(proposed.content, memory.metadata)
        if write_over_removed(caller, memory, again):
            return memory, True
        memory = None
    if memory is None:
        return memories.store_memory(caller, space, participant=participant, cited=cited, **fields), False
    if memory.status == Status.REJECTED:
        hold(caller, memory, Wording(proposed.content, memory.metadata))
        return memory, True
    return change(caller, memory, content=proposed.content)


@transaction.atomic
def remember(caller: Caller, space: Space, *, participant: str, content: str) -> tuple[Memory, bool]:
    """Add a memory as `add` does, but return a fact that the participant has already, wherever it came from."""
    if participant == NO_USER:
        raise Invalid("The “no user” participant has memories only within a session.", loc=("participant",))
    persistence.lock_participants(space.id, [participant])
    duplicate = persistence.active_duplicate(Memory(space=space, participant=participant, content=content))
    if duplicate and not duplicate.sources.filter(queries.UNSETTLED).exists():
        return duplicate, False
    return add(caller, space, participant=participant, cited=[], content=content)


def _was_edited() -> Q:
    return Q(Exists(MemoryRevision.objects.filter(memory=OuterRef("pk"), action=decisions.EDITED)))


def may_delete(caller: Caller, memory: Memory) -> bool:
    """Return whether a program may delete a memory, and hold the deletion if it is pinned.

    A corrected one may go, which brings no mistake back. A rejected one stays, since it keeps its fact out.
    The caller holds the lock.
    """
    if memory.status == Status.KEPT and memory.pinned:
        hold(caller, memory, None)
        return False
    return memory.status != Status.REJECTED


@transaction.atomic
def delete(caller: Caller, to_delete: Iterable[Memory]) -> int:
    """Delete memories of one space, and return how many stay because of a person's decision."""
    to_delete = list(dict.fromkeys(to_delete))
    if to_delete:
        persistence.lock_participants(to_delete[0].space_id, [each.participant for each in to_delete])
    allowed = [each for each in to_delete if may_delete(caller, _lock_and_reload(each))]
    for memory in allowed:
        memories.delete_memory(caller, memory, reason=AGENT_DELETED)
    return len(to_delete) - len(allowed)


@transaction.atomic
def delete_many(caller: Caller, space: Space, to_delete: QuerySet[Memory], unread: list[Event]) -> int:
    """Delete memories as `memories.delete_some` does. Returns how many stay because of a person's decision."""
    persistence.lock_participants(space.id, to_delete.values_list("participant", flat=True))
    pinned = to_delete.filter(pinned=True, status=Status.KEPT)
    staying = [memory.id for memory in pinned if not may_delete(caller, memory)]
    memories.delete_some(caller, space, to_delete.exclude(id__in=staying), unread)
    return len(staying)


def latest_held(memory: Memory) -> MemoryRevision | None:
    """Return the newest of a memory's held writes that await review."""
    return queries.held_writes().filter(memory=memory).select_related("author").order_by("-version").first()


@transaction.atomic
def settle(caller: Caller, memory: Memory, held_version: int, *, accept: bool) -> None:
    """Accept or decline a memory's latest held write. Earlier ones are declined with it."""
    memory = _lock_and_reload(memory)
    held = latest_held(memory)
    if held is None or held.version != held_version:
        raise StaleVersion("The agent has written again, or someone else has decided.")
    if not accept:
        persistence.save_version(caller, memory, DECLINED)
    elif held.action == DELETION_HELD:
        persistence.save_version(caller, memory, ACCEPTED)
        memories.delete_memory(caller, memory, reason="The agent's deletion was accepted.")
    else:
        _save_wording(caller, memory, proposal_of(memory, held), decisions.edits_of(memory), ACCEPTED)
        write_accepted(memory)
        if memory.status == Status.REJECTED:
            memories.confirm_memory(caller, memory)
    _audit(caller, memory, "memory.write_accepted" if accept else "memory.write_declined")
