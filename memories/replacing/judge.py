"""Compares two facts of one person."""

import re
from enum import Enum

from memories.extractors.builtin import topic
from memories.replacing.lexicon import languages


class Verdict(Enum):
    REPLACES = "replaces"
    MAY_CONFLICT = "may_conflict"
    COMPATIBLE = "compatible"


def compare(earlier: str, later: str) -> Verdict:
    """Return what the later fact means for the earlier."""
    if earlier != later and topic(earlier) and topic(earlier) == topic(later):
        return Verdict.REPLACES
    return Verdict.COMPATIBLE


def contradict(one: str, other: str) -> bool:
    """Return whether two texts must never be offered as duplicates."""
    differing = set(one.lower().split()) ^ set(other.lower().split())
    return compare(one, other) is not Verdict.COMPATIBLE or bool(differing & languages.NEGATIONS)


def changes_something(later: str) -> bool:
    """Return whether a text carries a cue of change or denial."""
    text = later.lower()
    return bool(re.search(rf"\b{languages.CHANGES}\b", text) or languages.NEGATIONS.intersection(text.split()))
