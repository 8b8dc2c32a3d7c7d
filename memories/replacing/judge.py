"""Compares two facts of one person. When unsure, it retires nothing."""

import re

from memories.replacing import differences, wording
from memories.replacing.claims import ENDED, UNREAD, Claim
from memories.replacing.lexicon import languages
from memories.replacing.reading import read
from memories.replacing.rules import Verdict, weigh

__all__ = ["Verdict", "changes_something", "compare", "contradict"]

_CHANGE = re.compile(rf"\b{languages.CHANGES}\b|{languages.CHANGE_MARKS}")


def compare(earlier: str, later: str) -> Verdict:
    """Return what the later fact means for the earlier.

    It replaces the earlier only if nothing would be lost: each claim of the earlier is outdated or said again.
    """
    new_claims = read(later)
    found: set[Verdict] = set()
    loses_something = False
    for old in read(earlier):
        if any(_repeats(old, new) for new in new_claims):
            continue
        verdicts = {weigh(old, new) for new in new_claims}
        found |= verdicts
        # "From Oslo" in an earlier "I moved from Oslo to Bergen" is no fact of its own.
        is_aside = old.attribute == ENDED and old.shape == "named"
        loses_something |= Verdict.REPLACES not in verdicts and not is_aside
    if Verdict.REPLACES in found and not loses_something:
        return Verdict.REPLACES
    return Verdict.MAY_CONFLICT if found - {Verdict.COMPATIBLE} else Verdict.COMPATIBLE


def _repeats(old: Claim, new: Claim) -> bool:
    if (old.owner, old.attribute, old.denied, old.scope) != (new.owner, new.attribute, new.denied, new.scope):
        return False
    return old.value == new.value or (old.attribute == UNREAD and old.value <= new.value)


def contradict(one: str, other: str) -> bool:
    """Return whether two texts conflict, or differ by a negation, a number, a name or an opposite.

    Such a pair is never a duplicate, however alike it sounds.
    """
    if compare(one, other) is not Verdict.COMPATIBLE or compare(other, one) is not Verdict.COMPATIBLE:
        return True
    return not _say_the_same(one, other) and differences.differ(one, other)


def _say_the_same(one: str, other: str) -> bool:
    """Return whether two texts are one claim in other words, as "I hate olives" and "I don't like olives" are."""
    first = read(one)
    second = read(other)
    if len(first) != 1 or len(second) != 1 or first[0].attribute not in ("home", "like"):
        return False
    return _repeats(first[0], second[0])


def changes_something(later: str) -> bool:
    """Return whether a text carries a cue of change or denial, in English or another common language."""
    return bool(_CHANGE.search(wording.fold(later))) or differences.denies(later)
