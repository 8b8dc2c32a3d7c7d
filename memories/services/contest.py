"""Works out which of a set of contradicting memories lose, and which pairs a person must settle. Writes nothing.

For two memories of which the later replaces the earlier:

1. What a person decided about the pair holds, until the loser is said anew, confirmed or pinned.
2. A pinned one wins.
3. Failing that, one that a person corrected wins, until the participant says something newer.
4. Failing that, the later one wins, even if it has itself been replaced or deleted since.

If neither wins, or the later one only may conflict with the earlier, both stay and are a conflict.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from memories.models import Basis, Contradiction, Effect, Status
from memories.services.evidence import Evidence

SAID_OTHERWISE = "A later statement says otherwise."
OUTRANKED = "A person's correction or pin says otherwise."
DECIDED_AGAINST = "A person settled a conflict in favour of another memory."


@dataclass(frozen=True)
class Defeat:
    """The memory that another one loses to, and why."""

    winner: Evidence
    reason: str


@dataclass(frozen=True)
class _Pair:
    """A contradiction, with its sides in the order in which they were last said."""

    contradiction: Contradiction
    earlier: Evidence
    later: Evidence

    @property
    def effect(self) -> str:
        if self.contradiction.basis == Basis.TOPIC and self.earlier.memory.status != Status.SUPERSEDED:
            return Effect.COMPATIBLE
        return self.contradiction.effect_of(self.later.memory)


class Contest:
    """The outcome among `contenders`: the memories that are supported, approved, and neither rejected nor merged."""

    def __init__(self, contenders: list[Evidence], contradictions: list[Contradiction]) -> None:
        self._defeats: dict[UUID, list[Defeat]] = defaultdict(list)
        self._last_said_against: dict[UUID, Evidence] = {}
        by_id = {each.memory.id: each for each in contenders}
        pairs = [
            _Pair(each, *sorted([by_id[each.one_id], by_id[each.other_id]], key=_order_said))
            for each in contradictions
            if each.one_id in by_id and each.other_id in by_id
        ]
        self._unsettled = []
        for pair in sorted(pairs, key=lambda each: _order_said(each.later)):
            if not self._apply_settlement(pair) and pair.effect != Effect.COMPATIBLE:
                self._unsettled.append(pair)
        self._apply_rules([pair for pair in self._unsettled if pair.effect == Effect.REPLACES])

    def defeats_of(self, evidence: Evidence) -> list[Defeat]:
        """Return all that a memory loses to, first those that stand themselves, and then the last said."""
        return sorted(
            self._defeats.get(evidence.memory.id, []),
            key=lambda defeat: (self._stands(defeat.winner), _order_said(defeat.winner)),
            reverse=True,
        )

    def conflicts(self) -> list[Contradiction]:
        """Return the contradictions whose two sides both stand."""
        return [
            pair.contradiction for pair in self._unsettled if self._stands(pair.earlier) and self._stands(pair.later)
        ]

    def _stands(self, evidence: Evidence) -> bool:
        return evidence.memory.id not in self._defeats and evidence.deleted_at is None

    def _apply_settlement(self, pair: _Pair) -> bool:
        """Apply what a person decided about a pair. Returns False if nobody has, or if that no longer holds."""
        settled_at = pair.contradiction.settled_at
        if settled_at is None:
            return False
        if pair.contradiction.loser_id is None:
            return True
        loses_later = pair.contradiction.loser_id == pair.later.memory.id
        loser = pair.later if loses_later else pair.earlier
        winner = pair.earlier if loses_later else pair.later
        is_said_anew = loses_later and loser.recency.heard_at > settled_at
        is_confirmed = loser.confirmed_at is not None and loser.confirmed_at > settled_at
        if is_said_anew or is_confirmed or loser.memory.pinned:
            return False
        self._defeats[loser.memory.id].append(Defeat(winner, DECIDED_AGAINST))
        return True

    def _apply_rules(self, pairs: list[_Pair]) -> None:
        """Decide the pairs in which the later replaces the earlier. They are ordered by their later sides."""
        self._last_said_against = {pair.earlier.memory.id: pair.later for pair in pairs}
        for pair in pairs:
            if self._outranks(pair.earlier, pair.later):
                self._defeat(pair.later, Defeat(pair.earlier, OUTRANKED))
        overruled = set(self._defeats)  # What a person decided against replaces nothing.
        for pair in pairs:
            if pair.later.memory.id in overruled or _is_pinned(pair.earlier):
                continue
            if _is_pinned(pair.later) or not self._still_holds(pair.earlier, pair.earlier.corrected_at):
                self._defeat(pair.earlier, Defeat(pair.later, SAID_OTHERWISE))

    def _outranks(self, earlier: Evidence, later: Evidence) -> bool:
        """Whether a person's pin or correction of the earlier memory wins over the later one."""
        if _is_pinned(later):
            return False
        if _is_pinned(earlier):
            return True
        if earlier.corrected_at is None or earlier.deleted_at is not None:
            return False
        if self._still_holds(later, later.corrected_at):
            return False
        return later.recency.heard_at <= earlier.corrected_at or self._still_holds(earlier, earlier.corrected_at)

    def _still_holds(self, evidence: Evidence, decided_at: datetime | None) -> bool:
        """Whether a person decided for a memory, and the participant has said nothing against it since."""
        if decided_at is None or evidence.deleted_at is not None:
            return False
        latest = self._last_said_against.get(evidence.memory.id)
        return latest is None or latest.recency.heard_at <= decided_at

    def _defeat(self, loser: Evidence, defeat: Defeat) -> None:
        # Confirming a memory judges no other, so it stays beside the winner.
        if not self._still_holds(loser, loser.confirmed_at):
            self._defeats[loser.memory.id].append(defeat)


def _order_said(evidence: Evidence) -> tuple[object, ...]:
    return (*evidence.recency, evidence.memory.content)


def _is_pinned(evidence: Evidence) -> bool:
    return evidence.memory.pinned and evidence.deleted_at is None
