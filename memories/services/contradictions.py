"""Records which memories contradict each other, pair by pair. `status_rules` then decides which of them stand.

Callers hold the participant's lock.
"""

from collections.abc import Iterable
from uuid import UUID

from django.db.models import Q, QuerySet

from memories import similarity
from memories.models import NOT_COMPARED, STANDING, Basis, Contradiction, Effect, Memory, Origin
from memories.replacing import judge
from memories.services import subjects

# A memory is linked with this many retired ones at most, the last said. They matter only if all later ones fall.
_MAX_RETIRED = 20
_NONE = (Effect.COMPATIBLE, Effect.COMPATIBLE)

Effects = tuple[Effect, Effect]


def effects_of(one: str, other: str) -> Effects:
    """Return what each text means for the other if it is said last, as the judge sees it."""
    return Effect(judge.compare(other, one).value), Effect(judge.compare(one, other).value)


def involving(memory_ids: Iterable[UUID]) -> QuerySet[Contradiction]:
    """Return the contradictions that have one of these memories as a side."""
    ids = list(memory_ids)
    return Contradiction.objects.filter(Q(one__in=ids) | Q(other__in=ids))


def between(one: Memory, other: Memory) -> Contradiction | None:
    return Contradiction.objects.filter(Q(one=one, other=other) | Q(one=other, other=one)).first()


def _peers_of(memory: Memory) -> QuerySet[Memory]:
    """Return the other memories of the same participant and scope."""
    return Memory.objects.filter(
        space_id=memory.space_id,
        participant=memory.participant,
        only_session_id=memory.only_session_id,
        scope=memory.scope,
    ).exclude(pk=memory.pk)


def _build(one: Memory, other: Memory, effects: Effects, basis: Basis) -> Contradiction:
    return Contradiction(
        space_id=one.space_id, one=one, other=other, effect_of_one=effects[0], effect_of_other=effects[1], basis=basis
    )


def record(one: Memory, other: Memory, effects: Effects, basis: Basis) -> None:
    """Store a contradiction in place of any that the two have. What a person decided about them stays."""
    new = _build(one, other, effects, basis)
    if known := between(one, other):
        new.pk = known.pk
        new.settled_at = known.settled_at
        new.loser_id = known.loser_id
    new.save()


def find_for(memory: Memory) -> bool:
    """Compare a memory with those that it may contradict, and record each pair. Returns whether it has any."""
    if memory.origin in NOT_COMPARED:
        return involving([memory.id]).exists()
    known = {each.opposite_id(memory) for each in involving([memory.id])}
    found = []
    retired = 0
    for other in subjects.related(memory, _peers_of(memory).exclude(origin__in=NOT_COMPARED)):
        is_retired = other.status not in STANDING
        if is_retired and retired >= _MAX_RETIRED:
            continue
        effects = _judged(memory, other)
        if effects == _NONE:
            continue
        retired += is_retired
        if other.id not in known:
            found.append(_build(memory, other, effects, Basis.TEXTS))
    Contradiction.objects.bulk_create(found)
    return bool(found or known)


def _judged(one: Memory, other: Memory) -> Effects:
    """Return the effects that two memories' texts have. Of two that people added, neither retires the other."""
    effects = effects_of(one.content, other.content)
    if effects != _NONE and one.origin == other.origin == Origin.PERSON:
        return Effect.MAY_CONFLICT, Effect.MAY_CONFLICT
    return effects


def _is_beyond_the_judge(one: Memory, other: Memory) -> bool:
    """Whether the judge cannot read one of two memories, so that a model's word about them is all that there is."""
    return not (subjects.can_judge(one.content) and subjects.can_judge(other.content))


def _may_be_about_one_thing(one: str, other: str) -> bool:
    """Whether two texts have a word in common, or one of them tells of a change."""
    is_a_change = judge.changes_something(one) or judge.changes_something(other)
    return is_a_change or not similarity.words(one).isdisjoint(similarity.words(other))


def note_claim(memory: Memory, replaced: Memory) -> None:
    """Weigh a model's claim that `memory` replaces another.

    It holds if the judge agrees, or cannot read the two and their words do not speak against it. Otherwise they are
    a conflict, for a person to settle.
    """
    effects = effects_of(memory.content, replaced.content)
    known = between(memory, replaced)
    if known is not None and known.basis in (Basis.MODEL, Basis.TAKEN_BACK):
        return
    if Effect.REPLACES in effects:
        # A model is not told which was said last, so its claim is about the pair.
        record(memory, replaced, (_at_least_a_conflict(effects[0]), effects[1]), Basis.TEXTS)
    elif _is_beyond_the_judge(memory, replaced) and _may_be_about_one_thing(memory.content, replaced.content):
        record(memory, replaced, (Effect.REPLACES, Effect.REPLACES), Basis.MODEL)
        inherit_claims(memory, replaced)
    else:
        record(memory, replaced, (Effect.MAY_CONFLICT, Effect.MAY_CONFLICT), Basis.MODEL)


def _at_least_a_conflict(effect: Effect) -> Effect:
    return Effect.MAY_CONFLICT if effect == Effect.COMPATIBLE else effect


def inherit_claims(heir: Memory, memory: Memory) -> None:
    """Let `heir` replace what a model said that `memory` replaces, where the judge cannot read the pair.

    A model is shown no retired memory, so it cannot name those itself.
    """
    claims = involving([memory.id]).filter(basis=Basis.MODEL, effect_of_one=Effect.REPLACES, settled_at=None)
    known = {each.opposite_id(heir) for each in involving([heir.id])}
    others = _peers_of(heir).filter(id__in={each.opposite_id(memory) for each in claims} - known)
    Contradiction.objects.bulk_create(
        _build(heir, other, (Effect.REPLACES, Effect.REPLACES), Basis.MODEL)
        for other in others.order_by("-said_at")[:_MAX_RETIRED]
        if _is_beyond_the_judge(heir, other)
    )


def hand_over(merged: Memory, heir: Memory) -> None:
    """Give a memory's contradictions, and people's decisions about them, to the duplicate that it is merged into."""
    known = {heir.id} | {each.opposite_id(heir) for each in involving([heir.id])}
    for pair in involving([merged.id]):
        if pair.opposite_id(merged) in known:
            continue
        for side in ("one_id", "other_id", "loser_id"):
            if getattr(pair, side) == merged.id:
                setattr(pair, side, heir.id)
        pair.save()


def note_old_wording(memory: Memory, corrected: Memory) -> None:
    """Let a wording that a person corrected, and that is said anew, contradict its correction.

    This is for texts that the judge cannot read, and that a model has shown to have one value at a time.
    """
    has_claims = involving([corrected.id]).filter(basis=Basis.MODEL, effect_of_one=Effect.REPLACES).exists()
    if has_claims and _is_beyond_the_judge(memory, corrected):
        note_claim(memory, corrected)


def note_taken_back(memory: Memory, withdrawn: Memory) -> None:
    """Record that the speaker withdrew an earlier memory in saying this one. Said again, that one stands again."""
    _, effect_of_withdrawn = effects_of(memory.content, withdrawn.content)
    record(memory, withdrawn, (Effect.REPLACES, effect_of_withdrawn), Basis.TAKEN_BACK)


def forget_taken_back(memory: Memory) -> list[Memory]:
    """Forget what a memory's statement took back, since its event was changed. Returns those memories."""
    taken_back = Contradiction.objects.filter(one=memory, basis=Basis.TAKEN_BACK, settled_at=None)
    withdrawn = [each.other for each in taken_back.select_related("other")]
    if withdrawn:
        taken_back.delete()
    return withdrawn


def forget_topic(memory: Memory) -> None:
    """Forget that a retired memory shared a topic with others, since it has been said anew."""
    involving([memory.id]).filter(basis=Basis.TOPIC).delete()


def judge_again(memory: Memory, before: str) -> list[Memory]:
    """Bring a memory's contradictions in line with its new text. Returns those that it no longer contradicts."""
    freed = []
    for pair in involving([memory.id]).select_related("one", "other"):
        other = pair.other if pair.one_id == memory.id else pair.one
        if not _outlasts_rewording(pair, before, memory.content, other.content):
            pair.delete()
            freed.append(other)
    find_for(memory)
    for alike in Memory.objects.filter(resembles=memory):
        if judge.contradict(alike.content, memory.content):
            Memory.objects.filter(pk=alike.pk).update(resembles=None)
    return freed


def _outlasts_rewording(pair: Contradiction, before: str, after: str, other: str) -> bool:
    """Whether a contradiction still holds, and any decision about it, when one side gets a new text."""
    has_retired = Effect.REPLACES in (pair.effect_of_one, pair.effect_of_other)
    if not has_retired and pair.settled_at is None:
        return False  # A mere doubt about the old text. The judge raises it again if it applies to the new one.
    effects = effects_of(after, other)
    if effects == effects_of(before, other):
        return True
    return effects == _NONE and not subjects.can_judge(after)


def note_conflict(one: Memory, other: Memory) -> bool:
    """Make a conflict of two memories if their texts contradict each other. Returns whether they are a pair now."""
    if between(one, other) is not None:
        return True
    if not judge.contradict(one.content, other.content):
        return False
    record(one, other, (Effect.MAY_CONFLICT, Effect.MAY_CONFLICT), Basis.TEXTS)
    return True
