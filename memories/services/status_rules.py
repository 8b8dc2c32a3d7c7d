"""Decides which memories are kept, superseded or withdrawn, from their sources and people's decisions.

The result depends on those alone, and never on the order in which sessions were read:

1. A memory that nothing stands behind is retired, unless a person wrote or pinned it.
2. Of memories that cannot be true together, a pinned one is kept.
3. Failing that, one that a person corrected is kept, until the participant says something newer.
4. Failing that, the one that was said last is kept. If a person deleted that one, none is.

Callers hold the participant's lock.
"""

from collections.abc import Iterable
from datetime import datetime
from uuid import uuid4

from django.db.models import Q, QuerySet

from memories.models import Memory, Origin, Status
from memories.services import persistence, statements
from memories.services.evidence import WITHDRAWN, Evidence, has_changed, is_spent, with_evidence
from sessions.models import Session
from teams.access import Caller

_SAID_OTHERWISE = "A later statement says otherwise."
_OUTRANKED = "A person's correction or pin says otherwise."
_HOLDS_AGAIN = "It was said again, or what had replaced it no longer stands."
_TAKEN_BACK = "The fork or the import that brought it was taken back."


def with_rivals(memory: Memory) -> QuerySet[Memory]:
    """Return a memory together with its rivals: the memories that cannot be true beside it."""
    if not memory.subject:
        return Memory.objects.filter(pk=memory.pk)
    return Memory.objects.filter(
        Q(rivalry=memory.subject) | Q(rivalry=None, topic=memory.subject),
        space_id=memory.space_id,
        participant=memory.participant,
        only_session_id=memory.only_session_id,
        scope=memory.scope,
    )


def make_rivals(memory: Memory, other: Memory) -> None:
    """Note that two memories cannot be true together, nor either of them with the other's rivals."""
    for each in (memory, other):
        each.refresh_from_db(fields=["rivalry"])
    # A topic comes first, since later memories will join by it.
    by_topic = next((each.subject for each in (other, memory) if each.topic), None)
    subject = by_topic or other.subject or memory.subject or uuid4().hex
    for each in (memory, other):
        if each.subject != subject:
            with_rivals(each).update(rivalry=subject)
            each.rivalry = subject


def note_replacement(memory: Memory) -> None:
    """Make rivals of a memory from an archive and the one that a later statement replaced it with."""
    latest = memory.revisions.filter(action__in=["superseded", "merged"]).order_by("version").last()
    if memory.superseded_by is not None and latest is not None and latest.reason == _SAID_OTHERWISE:
        make_rivals(memory, memory.superseded_by)


def decide(caller: Caller, memory: Memory) -> None:
    """Keep, supersede or withdraw a memory and each of its rivals, by the rules at the top of this module."""
    group = [Evidence(each) for each in with_evidence(with_rivals(memory)).order_by("created_at", "id")]
    eligible = [each for each in group if each.memory.status != Status.REJECTED and not each.is_merged]
    contenders = [each for each in eligible if each.is_supported or _waits_for_a_person(each)]
    winners = _winners(contenders)
    for evidence in eligible:
        if evidence.deleted_at is not None:
            continue
        if evidence in winners:
            _keep(caller, evidence)
        elif evidence in contenders:
            _replace(caller, evidence, winners[0])
        else:
            _retire(caller, evidence)


def decide_all(caller: Caller, memories: Iterable[Memory]) -> None:
    """Decide each of the memories, and each set of rivals once."""
    decided = set()
    for memory in Memory.objects.filter(id__in=[each.id for each in memories]).order_by("created_at", "id"):
        rivals = (memory.participant, memory.only_session_id, memory.scope, memory.subject or memory.id)
        if rivals not in decided:
            decided.add(rivals)
            decide(caller, memory)


def on_withdrawal_changed(session: Session) -> None:
    """Decide anew what rests on a fork or an import that was taken back, or has been restored."""
    with_copies = [session, *statements.forks_with(session, 0)]
    memories = Memory.objects.filter(sources__session__in=with_copies).exclude(origin=Origin.AGENT).distinct()
    # An extraction that reads a copy at this moment either is seen here, or waits and then sees the change.
    speakers = [*session.participants, *memories.values_list("participant", flat=True)]
    persistence.lock_participants(session.space_id, speakers)
    decide_all(Caller.worker(session.space.team_id), memories)


def _waits_for_a_person(evidence: Evidence) -> bool:
    """Whether a memory that a person wrote or pinned stays, though its sources were changed or taken back."""
    memory = evidence.memory
    if not evidence.sources or memory.status == Status.DELETED:
        return False
    return memory.pinned or (memory.corrected and memory.status == Status.KEPT)


def _winners(contenders: list[Evidence]) -> list[Evidence]:
    """Return those of rival memories that are to be kept. The first is the one that replaces the others."""
    supported = [each for each in contenders if each.is_supported]
    if not supported:
        return contenders
    latest = max(supported, key=lambda evidence: evidence.recency)

    def holds(evidence: Evidence, decided_at: datetime | None) -> bool:
        if decided_at is None or evidence.deleted_at is not None:
            return False
        return evidence is latest or not _is_newer(latest, evidence, decided_at)

    pinned = [each for each in supported if each.memory.pinned and each.deleted_at is None]
    corrected = [each for each in supported if holds(each, each.corrected_at)]
    leading = pinned or corrected or [latest]
    # Confirming a memory judges no other, and a stale one is given to no agent. Both wait beside the leaders.
    beside = [each for each in contenders if not each.is_supported or holds(each, each.confirmed_at)]
    return leading + [each for each in beside if each not in leading]


def _is_newer(latest: Evidence, evidence: Evidence, decided_at: datetime) -> bool:
    """Whether the participant has spoken since a person decided for `evidence`."""
    return latest.recency.heard_at > decided_at and latest.recency > evidence.recency


def _keep(caller: Caller, evidence: Evidence) -> None:
    memory = evidence.memory
    if memory.status != Status.KEPT and persistence.active_duplicate(memory) is None:
        persistence.reinstate(caller, memory, _HOLDS_AGAIN)
    if evidence.standing:
        _drop_spent_sources(evidence)
        if memory.said_at != evidence.recency.said_at:
            Memory.objects.filter(pk=memory.pk).update(said_at=evidence.recency.said_at)


def _drop_spent_sources(evidence: Evidence) -> None:
    """Delete the sources that were read again and no longer say it. They would keep the memory stale."""
    for source in evidence.sources:
        if is_spent(source):
            source.delete()


def _replace(caller: Caller, evidence: Evidence, winner: Evidence) -> None:
    if evidence.memory.status != Status.SUPERSEDED:
        reason = _SAID_OTHERWISE if winner.recency > evidence.recency else _OUTRANKED
        persistence.supersede(caller, evidence.memory, winner.memory, reason)
    elif evidence.memory.superseded_by_id is None:
        Memory.objects.filter(pk=evidence.memory.pk).update(superseded_by=winner.memory)


def _retire(caller: Caller, evidence: Evidence) -> None:
    """Withdraw or supersede a memory that no source supports any more."""
    memory = evidence.memory
    if evidence.withdrawn and len(evidence.withdrawn) == len(evidence.sources):
        if memory.status != Status.DELETED:
            memory.status = Status.DELETED
            memory.awaits_review = False
            persistence.save_version(caller, memory, WITHDRAWN, _TAKEN_BACK)
    elif memory.status == Status.KEPT:
        persistence.supersede(caller, memory, None, why_retired(evidence))


def why_retired(evidence: Evidence) -> str:
    """Return the sentence that tells which change to an event left a memory without a source."""
    source = next(source for source in reversed(evidence.sources) if has_changed(source))
    if getattr(source, "event_deleted", False):
        return f"Event {source.sequence} was deleted."
    return f"Event {source.sequence} was corrected, and no longer says this."
