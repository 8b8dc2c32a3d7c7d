"""Three-way merge of two people's changes to one JSON value."""

from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.diff import opcodes, words

ABSENT = object()  # In place of a field that an object does not have.
Change = tuple[int, int, tuple[str, ...]]


class Overlap(Exception):
    """Both sides changed the same thing in different ways."""


def merge(base: Any, mine: Any, theirs: Any) -> Any:
    """Return `base` with the changes of both sides, or raise Overlap.

    Objects merge by key, lists of unchanged length by position, and text by word.
    """
    if same(mine, theirs) or same(base, theirs):
        return mine
    if same(base, mine):
        return theirs
    sides = (base, mine, theirs)
    if all(isinstance(side, dict) for side in sides):
        merged = {key: merge(*(side.get(key, ABSENT) for side in sides)) for key in {**theirs, **mine}}
        return {key: value for key, value in merged.items() if value is not ABSENT}
    if all(isinstance(side, list) and len(side) == len(base) for side in sides):
        return [merge(*items) for items in zip(*sides, strict=True)]
    if all(isinstance(side, str) for side in sides):
        return _merge_text(base, mine, theirs)
    raise Overlap


def same(left: Any, right: Any) -> bool:
    """Return whether two values are equal as JSON. Either may be ABSENT."""
    return left is right if left is ABSENT or right is ABSENT else exact_json.same(left, right)


def _changes(base: list[str], side: list[str]) -> set[Change]:
    """Return each change as the start and end of the words in `base`, and the words that replace them."""
    return {
        (start, end, tuple(side[new_start:new_end]))
        for tag, start, end, new_start, new_end in opcodes(base, side)
        if tag != "equal"
    }


def _merge_text(base: str, mine: str, theirs: str) -> str:
    original = words(base)
    merged: list[str] = []
    position = -1
    for start, end, replacement in sorted(_changes(original, words(mine)) | _changes(original, words(theirs))):
        # Changes that only touch count as overlapping: nothing says which of them goes first.
        if start <= position:
            raise Overlap
        merged += [*original[max(position, 0) : start], *replacement]
        position = end
    return "".join([*merged, *original[max(position, 0) :]])
