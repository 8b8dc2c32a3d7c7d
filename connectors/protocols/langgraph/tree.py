"""Lays out a thread's checkpoints as a tree for the page: newest first, with a lane for each open branch."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

LANE = 14  # The width of a lane, in pixels.
_MAX_LANES = 8  # How many lanes are told apart.


@dataclass(frozen=True)
class Place:
    """Where a checkpoint's dot stands in its row, and the lines that are drawn through that row."""

    checkpoint_id: str
    x: int
    lines: list[tuple[int, int, int, int]]  # Two points: x in pixels, y in percent of the row's height.
    is_present: bool  # The head descends from it.


def _x(lane: int) -> int:
    return min(lane, _MAX_LANES - 1) * LANE + LANE // 2


def lay_out(links: Iterable[tuple[str, str | None]]) -> Iterator[Place]:
    """Yield the place of each checkpoint. `links` are each one's id and its parent's, greatest id first."""
    links = list(links)
    unseen = {key for key, _ in links}
    lanes: list[str | None] = []  # Each lane waits for a parent.
    present = links[0][0] if links else None
    for key, parent in links:
        unseen.remove(key)
        arriving = [lane for lane, awaited in enumerate(lanes) if awaited == key]
        lines = [(_x(lane), 0, _x(lane), 100) for lane, awaited in enumerate(lanes) if awaited not in (None, key)]
        if arriving:
            own = arriving[0]
        elif None in lanes:
            own = lanes.index(None)
        else:
            own = len(lanes)
            lanes.append(None)
        lanes = [None if awaited == key else awaited for awaited in lanes]
        lines += [(_x(lane), 0, _x(own), 50) for lane in arriving]
        if parent in unseen:
            lanes[own] = parent
            lines.append((_x(own), 50, _x(own), 100))
        yield Place(key, _x(own), lines, key == present)
        present = parent if key == present else present
