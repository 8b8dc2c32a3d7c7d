"""The differences that an edit form shows when someone else saved first.

A document is a dict of field labels to JSON values.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from memoryui.lib import diff
from memoryui.lib.exact_json import same
from memoryui.lib.merge import Overlap, merge

Document = dict[str, Any]


@dataclass(frozen=True)
class FieldChange:
    """The difference in one field: `spans` for text, `lines` for any other JSON value."""

    label: str
    spans: list[diff.Span] | None = None
    lines: list[diff.Line] | None = None


def changes(old: Document, new: Document) -> list[FieldChange]:
    """Return a difference for each field of `new` that is not the same in `old`."""
    found = []
    for label, after in new.items():
        before = old.get(label)
        if same(before, after):
            continue
        if isinstance(before, str | None) and isinstance(after, str | None):
            found.append(FieldChange(label, spans=diff.by_word(before or "", after or "")))
        else:
            found.append(FieldChange(label, lines=diff.by_line(before, after)))
    return found


def try_merge(base: Document, mine: Document, theirs: Document) -> Document | None:
    """Return the three-way merge of two edited documents, or None if their changes overlap."""
    try:
        return merge(base, mine, theirs)
    except Overlap:
        return None


@dataclass(frozen=True)
class EditConflict:
    """Who saved first and what they changed, with a preview of the merge if there is one."""

    who: str
    when: datetime | None
    their_changes: list[FieldChange]
    merged_changes: list[FieldChange] | None  # None: the two changes overlap.
    reason: str = ""
    deleted: bool = False
