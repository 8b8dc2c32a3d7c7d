"""Which units fit a message limit and a token budget. Pure: it knows nothing of the database."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from recall.context.units import MessageGroup


@dataclass
class Selection:
    limit: int
    budget: float = math.inf
    chosen: dict[int, MessageGroup] = field(
        default_factory=dict
    )  # By sequence, so that a unit which comes twice counts once.
    _used: tuple[int, int] = (0, 0)

    def take(self, units: Iterable[MessageGroup], share: float = 1.0) -> bool:
        """All of `units` or none, within a share of the room."""
        new = {unit.sequence: unit for unit in units if unit.sequence not in self.chosen}
        count, tokens = map(sum, zip(self._used, *(unit.size for unit in new.values()), strict=True))
        if count > self.limit * share or tokens > self.budget * share:
            return False
        self.chosen |= new
        self._used = count, tokens
        return True

    def take_newest(self, units: list[MessageGroup], share: float = 1.0) -> None:
        """Whole exchanges from the end. If not even the last fits, its question and as much of its end as does."""
        starts = [index for index, unit in enumerate(units) if unit.role == "user"]
        for start, end in zip(starts[::-1], [len(units), *starts[:0:-1]], strict=False):
            if not self.take(units[start:end], share):
                if end == len(units) and self.take([units[start]]):
                    for unit in reversed(units[start + 1 :]):
                        if not self.take([unit], share):
                            break
                return

    def units(self) -> list[MessageGroup]:
        """In order, starting with a user's message."""
        ordered = [self.chosen[sequence] for sequence in sorted(self.chosen)]
        return ordered[next((index for index, unit in enumerate(ordered) if unit.role == "user"), len(ordered)) :]


def select(
    newest: list[MessageGroup], relevant: list[list[MessageGroup]], *, limit: int, budget: float
) -> list[MessageGroup]:
    """`relevant` holds groups that each begin with a user's message, best first. Half the room is kept for them."""
    selection = Selection(limit, budget)
    selection.take_newest(newest, 0.5 if relevant else 1)
    for group in relevant:
        selection.take(group)
    selection.take_newest(newest)
    return selection.units()
