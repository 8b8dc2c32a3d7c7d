"""Compares the classifier with rules on sentence structure, on the held-out conversations.

All get the same clauses. Only the kinds of case that turn on picking clauses are used, so no gate or server is needed.
"""

import json
from pathlib import Path
from typing import Any

from benchmarks.extraction.cases.scoring import score, total
from memories.extractors.builtin import answers
from memories.extractors.builtin.classifier import Classifier
from memories.extractors.builtin.features import features_of
from memories.extractors.builtin.statements import Scorer, Setting, statements_in
from spaces.providers import onnx_embedder

_CASES = Path(__file__).parents[1] / "cases" / "held_out.json"
_KINDS = ("fact", "transient", "instruction", "answer", "lookalike")
_FOR = ("who they are", "a role", "a taste", "a relative", "a habit", "a rule", "a change", "a date", "a label")
_AGAINST = ("just now", "a trouble", "a wish", "points at something", "a reference number", "about to")


class Rules:
    """Keeps a clause that is built like a lasting fact, and has no mark of a passing one."""

    def score(self, clause: str) -> float:
        features = features_of(clause)
        is_like_a_fact = any(f"cue: {name}" in features for name in _FOR) or any(
            f"opening: {words}" in features for words in ("i use", "we use", "i have a", "we have", "we are on")
        )
        return float(is_like_a_fact and not any(f"cue: {name}" in features for name in _AGAINST))


def _memories(case: dict[str, Any], scorer: Scorer) -> list[dict[str, str]]:
    found = []
    for session in case["sessions"]:
        question = ""
        for message in session:
            if message["role"] == "user":
                found += statements_in(message["content"], scorer, Setting(question))
            question = answers.last_question(message["content"]) if message["role"] == "assistant" else ""
    return [{"content": each.clause.text, "state": "active"} for each in found]


def print_comparison() -> None:
    """Print a Markdown table with a row for each way of picking clauses."""
    cases = [case for case in json.loads(_CASES.read_text(encoding="utf-8")) if case["kind"] in _KINDS]
    scorers: dict[str, Scorer] = {
        "Rules on sentence structure": Rules(),
        "Classifier on words": Classifier(None),
        "Classifier on words and embedding": Classifier(onnx_embedder.load(fetch=True)),
    }
    print("| Picked by | Passed | Facts kept | Junk |\n|---|---|---|---|")
    for name, scorer in scorers.items():
        row = total(score(case, _memories(case, scorer)) for case in cases)
        counts = ((row.passed, row.cases), (row.facts_kept, row.facts), (row.junk, row.active))
        print(f"| {name} | " + " | ".join(f"{part} of {whole}" for part, whole in counts) + " |")
