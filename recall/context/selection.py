"""Chooses the message groups that fit a message limit and a token budget. It does not use the database."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import dropwhile, pairwise

from recall.context.message_groups import MessageGroup


@dataclass
class Selection:
    """The groups chosen so far, and how much of the message limit and token budget they use."""

    limit: int
    budget: float = math.inf
    # By sequence, so that a group which comes twice counts once.
    chosen: dict[int, MessageGroup] = field(default_factory=dict)
    _message_count: int = 0
    _token_count: int = 0

    def take(self, groups: Iterable[MessageGroup], share: float = 1.0) -> bool:
        """Add all of `groups` or none, within a share of the limits. Returns whether they were added."""
        new = {group.sequence: group for group in groups if group.sequence not in self.chosen}
        sizes = [group.size for group in new.values()]
        count = self._message_count + sum(messages for messages, _ in sizes)
        tokens = self._token_count + sum(tokens for _, tokens in sizes)
        if count > self.limit * share or tokens > self.budget * share:
            return False
        self.chosen |= new
        self._message_count = count
        self._token_count = tokens
        return True

    def take_newest(self, groups: list[MessageGroup], share: float = 1.0) -> None:
        """Add whole exchanges, newest first. If not even the last fits, add its question and what fits of its end."""
        starts = [index for index, group in enumerate(groups) if group.role == "user"]
        exchanges = list(pairwise([*starts, len(groups)]))
        for start, end in reversed(exchanges):
            if self.take(groups[start:end], share):
                continue
            if end == len(groups) and self.take([groups[start]]):
                for group in reversed(groups[start + 1 :]):
                    if not self.take([group], share):
                        break
            return

    def groups(self) -> list[MessageGroup]:
        """Return the chosen groups in order, starting with a user's message."""
        ordered = [self.chosen[sequence] for sequence in sorted(self.chosen)]
        return list(dropwhile(lambda group: group.role != "user", ordered))


def select(
    newest: list[MessageGroup], relevant: list[list[MessageGroup]], *, limit: int, budget: float
) -> list[MessageGroup]:
    """Return the groups for a prompt: the newest, and the relevant, for which half the room is kept.

    `relevant` holds lists of groups that each begin with a user's message, best first.
    """
    selection = Selection(limit, budget)
    selection.take_newest(newest, 0.5 if relevant else 1)
    for exchange in relevant:
        selection.take(exchange)
    selection.take_newest(newest)
    return selection.groups()
