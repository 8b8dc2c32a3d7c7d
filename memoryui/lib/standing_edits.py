"""Merges a program's new JSON value with the edits that people made to the old one.

The program does not say which version it read, so each edit is merged against the version that it changed. An edit
counts only while it stands, which is while the current value still has it.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.diff import opcodes, words
from memoryui.lib.merge import ABSENT, Overlap, merge, same


@dataclass(frozen=True)
class Edit:
    """One change by a person, as the JSON value before and after it."""

    before: Any
    after: Any

    def at(self, key: str | int) -> "Edit":
        """Return the part of this edit under one key or index."""
        return Edit(_part(self.before, key), _part(self.after, key))


@dataclass(frozen=True)
class Merged:
    """The result of a merge, in two versions. The two differ only where the program and a person disagree."""

    kept: Any  # With the person's side there.
    wanted: Any  # With the program's side there.


def _part(value: Any, key: str | int) -> Any:
    """Return the value under a key or index, or ABSENT."""
    if isinstance(value, dict):
        return value.get(key, ABSENT)
    if isinstance(value, list) and isinstance(key, int) and key < len(value):
        return value[key]
    return ABSENT


def _all_are(kind: type, *values: Any) -> bool:
    return all(isinstance(each, kind) for each in values)


def _without_absent(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not ABSENT}


def _canonical_json(item: Any) -> str:
    return exact_json.dumps(item, sort_keys=True)


def _without(items: list[Any], others: list[Any]) -> list[Any]:
    unwanted = set(map(_canonical_json, others))
    return [item for item in items if _canonical_json(item) not in unwanted]


def _is_within_records(edit: Edit, value: Any) -> bool:
    """Return whether an edit changed objects of a list in their places, which `value` has too."""
    if not _all_are(list, edit.before, edit.after, value):
        return False
    return len(edit.before) == len(edit.after) <= len(value) and _all_are(dict, *edit.before, *edit.after, *value)


def _touches(edited: tuple[int, int], changed: tuple[int, int]) -> bool:
    """Return whether a changed range of words overlaps an edited one, or reaches the place of a deletion."""
    start, end = edited
    first, last = changed
    if start < end:
        return first < end and start < last
    return first <= start <= last


def _text_has(edit: Edit, text: str) -> bool:
    """Return whether a text still has an edit: no removed word is back, and the edited words are unchanged."""
    before = words(edit.before)
    after = words(edit.after)
    now = words(text)
    removed = {word.casefold() for word in before if word.isalnum()} - {word.casefold() for word in after}
    if any(word.casefold() in removed for word in now):
        return False
    edited = [(start, end) for tag, _, _, start, end in opcodes(before, after) if tag != "equal"]
    changed = [(start, end) for tag, start, end, _, _ in opcodes(after, now) if tag != "equal"]
    return not any(_touches(edited_range, changed_range) for edited_range in edited for changed_range in changed)


def _list_has(edit: Edit, items: list[Any]) -> bool:
    """Return whether a list has every item that an edit added, and none that it removed."""
    missing = _without(_without(edit.after, edit.before), items)
    return not missing and len(_without(items, _without(edit.before, edit.after))) == len(items)


def stands(edit: Edit, value: Any) -> bool:
    """Return whether `value` still has any part of an edit."""
    if same(edit.before, edit.after):
        return False
    if _all_are(dict, edit.after, value):
        keys = {*edit.after, *(edit.before if isinstance(edit.before, dict) else ())}
        return any(stands(edit.at(key), _part(value, key)) for key in keys)
    if _is_within_records(edit, value):
        return any(stands(edit.at(index), value[index]) for index in range(len(edit.after)))
    if _all_are(str, edit.before, edit.after, value):
        return _text_has(edit, value)
    if _all_are(list, edit.before, edit.after, value):
        return _list_has(edit, value)
    return same(edit.after, value)


def is_untouched(edit: Edit, value: Any) -> bool:
    """Return whether every field that an edit changed is in `value` as the edit left it."""
    if _all_are(dict, edit.before, edit.after, value):
        return all(is_untouched(edit.at(key), _part(value, key)) for key in {**edit.before, **edit.after})
    return same(edit.before, edit.after) or same(edit.after, value)


def merge_with(edits: list[Edit], proposed: Any, current: Any) -> Merged:
    """Return `proposed` with the standing edits made again. `edits` are oldest first."""
    standing = [edit for edit in edits if stands(edit, current)]
    if not standing or same(proposed, current):
        return Merged(proposed, proposed)
    if _all_are(dict, proposed, current):
        fields = {key: _merge_part(edits, proposed, current, key) for key in {**proposed, **current}}
        kept = {key: each.kept for key, each in fields.items()}
        wanted = {key: each.wanted for key, each in fields.items()}
        return Merged(_without_absent(kept), _without_absent(wanted))
    if all(_is_within_records(edit, proposed) and _is_within_records(edit, current) for edit in standing):
        items = [_merge_part(edits, proposed, current, index) for index in range(len(proposed))]
        return Merged([each.kept for each in items], [each.wanted for each in items])
    try:
        value = _merge_whole(edits, standing, proposed, current)
    except Overlap:
        return Merged(current, proposed)
    return Merged(value, value)


def _merge_part(edits: list[Edit], proposed: Any, current: Any, key: str | int) -> Merged:
    return merge_with([edit.at(key) for edit in edits], _part(proposed, key), _part(current, key))


def _merge_whole(edits: list[Edit], standing: list[Edit], proposed: Any, current: Any) -> Any:
    """Merge a value that cannot be split by key or position, or raise Overlap."""
    earlier = [edit.before for edit in edits if not same(edit.before, edit.after)]
    if any(same(proposed, each) for each in earlier):
        return current
    candidates = [proposed]
    if _all_are(str, proposed, current):
        for base in reversed(earlier):
            with suppress(Overlap):
                candidates.append(merge(base, proposed, current))
    elif _all_are(list, proposed, *(side for edit in standing for side in (edit.before, edit.after))):
        candidates.append(_edit_list_again(standing, proposed))
    for candidate in candidates:
        if all(stands(edit, candidate) for edit in standing):
            return candidate
    raise Overlap


def _edit_list_again(edits: list[Edit], items: list[Any]) -> list[Any]:
    for edit in edits:
        if _list_has(edit, items):
            continue
        removed = _without(edit.before, edit.after)
        if _without(removed, items):  # The program has changed the same item.
            raise Overlap
        place = list(map(_canonical_json, items)).index(_canonical_json(removed[0])) if removed else len(items)
        added = _without(_without(edit.after, edit.before), items)
        items = [*_without(items[:place], removed), *added, *_without(items[place:], removed)]
    return items


def only_grown(proposed: Any, current: Any) -> Any:
    """Return `current` with what `proposed` adds to it: new fields, new items, and whole numbers that have risen."""
    if current is ABSENT:
        return proposed
    if _all_are(dict, proposed, current):
        return {key: only_grown(_part(proposed, key), _part(current, key)) for key in {**proposed, **current}}
    if _all_are(list, proposed, current):
        if not _without(current, proposed):
            return proposed
        if len(proposed) >= len(current) and _all_are(dict, *proposed, *current):
            return [only_grown(item, _part(current, index)) for index, item in enumerate(proposed)]
    if type(proposed) is int and type(current) is int:
        return max(proposed, current)
    return current


def carry_over(base: Any, wanted: Any, current: Any) -> Any:
    """Return `current` with the change from `base` to `wanted`, which wins where both have changed."""
    if _all_are(dict, base, wanted, current):
        keys = {**current, **wanted}
        return _without_absent(
            {key: carry_over(_part(base, key), _part(wanted, key), _part(current, key)) for key in keys}
        )
    try:
        return merge(base, wanted, current)
    except Overlap:
        return wanted
