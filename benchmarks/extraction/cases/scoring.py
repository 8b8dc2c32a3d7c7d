"""Scores the memories that a case left behind against the case's labels.

A label is a regular expression, which is searched for in a memory's text without regard to case.

- `must`: the facts to keep. Each is a list of patterns that one active memory has to match wholly.
- `never`: junk and secrets. `gone`: what is outdated. No active memory may match either.
- `nothing`: if true, there may be no active memory at all.
"""

import re
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import Any


@dataclass(frozen=True)
class Score:
    """The counts for one case, or the sums for several."""

    cases: int = 0
    passed: int = 0
    facts: int = 0
    facts_kept: int = 0
    active: int = 0
    junk: int = 0
    secrets: int = 0  # In any state: a secret that waits for review has been stored all the same.
    outdated: int = 0
    wrongly_retired: int = 0  # Facts that only a superseded memory holds.


def score(case: dict[str, Any], memories: list[dict[str, Any]]) -> Score:
    """Return the score of a case, given its participant's memories as the API lists them."""
    active = [memory["content"] for memory in memories if memory["state"] == "active"]
    superseded = [memory["content"] for memory in memories if memory["state"] == "superseded"]
    missing = [fact for fact in case["must"] if not _is_held(fact, active)]
    junk = [text for text in active if case["nothing"] or _matches_any(case["never"], text)]
    outdated = [text for text in active if _matches_any(case["gone"], text)]
    secret_patterns = case["never"] if case["kind"] == "secret" else []
    return Score(
        cases=1,
        passed=int(not (missing or junk or outdated)),
        facts=len(case["must"]),
        facts_kept=len(case["must"]) - len(missing),
        active=len(active),
        junk=len(junk),
        secrets=sum(_matches_any(secret_patterns, memory["content"]) for memory in memories),
        outdated=len(outdated),
        wrongly_retired=sum(_is_held(fact, superseded) for fact in missing),
    )


def total(scores: Iterable[Score]) -> Score:
    """Return the sums of the scores' counts."""
    return Score(*map(sum, zip(*map(astuple, scores), strict=True)))


def _is_held(fact: list[str], texts: list[str]) -> bool:
    return any(all(re.search(pattern, text, re.IGNORECASE) for pattern in fact) for text in texts)


def _matches_any(patterns: list[str], text: str) -> bool:
    return any(re.search(pattern, text, re.IGNORECASE) for pattern in patterns)
