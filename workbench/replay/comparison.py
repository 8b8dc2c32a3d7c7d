"""Compares the prompt of then with the prompt of now, turn by turn and word by word."""

from collections import Counter
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import groupby

from memoryui.lib import diff
from memoryui.lib.text import count_label
from workbench.replay.turns import Turn

_PLURALS = {"memory": "memories"}
_ALIKE = 0.5  # From this share of common words on, a new memory is shown as the rewording of one that is gone.


@dataclass(frozen=True)
class Row:
    """One piece of the prompts, as it was then and as it is now. It may be in only one of them."""

    then: Turn | None
    now: Turn | None

    @property
    def turn(self) -> Turn:
        turn = self.now or self.then
        assert turn is not None
        return turn

    @property
    def is_same(self) -> bool:
        return self.then is not None and self.now is not None and self.then.text == self.now.text

    @property
    def spans(self) -> list[diff.Span]:
        return diff.by_word(self.then.text if self.then else "", self.now.text if self.now else "")


@dataclass(frozen=True)
class Stretch:
    """Neighbouring rows that all differ, or that are all the same."""

    is_same: bool
    rows: list[Row]

    @property
    def contents(self) -> str:
        """What it holds, such as "2 memories, 5 messages"."""
        counts = Counter(row.turn.noun for row in self.rows)
        return ", ".join(count_label(count, noun, _PLURALS.get(noun, "")) for noun, count in counts.items())


def compare(then: list[Turn], now: list[Turn]) -> list[Row]:
    """Pair the turns of two prompts, in the order in which they are read."""
    unpaired = {turn.key: turn for turn in now}
    partners = {turn.key: unpaired.pop(turn.key, None) for turn in then}
    rows = []
    for turn in then:
        partner = partners[turn.key]
        if partner is None and turn.memory and (partner := _successor(turn, list(unpaired.values()))):
            del unpaired[partner.key]
        rows.append(Row(turn, partner))
    rows += [Row(None, turn) for turn in unpaired.values()]
    # Among the memories, those that differ come first, so that the others fold into one line.
    return sorted(rows, key=lambda row: (*row.turn.key[:2], row.is_same and row.turn.memory is not None))


def _successor(gone: Turn, candidates: list[Turn]) -> Turn | None:
    """Return the new memory that took the place of one that is gone: its successor, or else one that is much alike."""
    assert gone.memory is not None
    best = None
    best_likeness = _ALIKE
    for turn in candidates:
        if turn.memory is None:
            continue
        if turn.memory.id == gone.memory.superseded_by_id:
            return turn
        likeness = SequenceMatcher(None, gone.text.split()[:200], turn.text.split()[:200]).ratio()
        if likeness > best_likeness:
            best = turn
            best_likeness = likeness
    return best


def in_stretches(rows: list[Row]) -> list[Stretch]:
    return [Stretch(is_same, list(run)) for is_same, run in groupby(rows, lambda row: row.is_same)]
