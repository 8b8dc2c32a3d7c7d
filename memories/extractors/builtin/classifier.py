"""Says how likely a clause is to be worth remembering, by logistic regression on its words and its embedding.

`weights.tsv` holds two models: one for spaces with the local embedder, and one that needs only the words.
`python -m benchmarks.extraction.training` writes it.
"""

import csv
import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from memories.extractors.builtin.features import features_of
from spaces.providers import onnx_embedder

WEIGHTS_FILE = Path(__file__).with_name("weights.tsv")
WORDS_ALONE = "words alone"
WITH_EMBEDDING = "with embedding"


@cache
def _weights(column: str) -> dict[str, float]:
    with WEIGHTS_FILE.open(encoding="utf-8", newline="") as file:
        return {row["feature"]: float(row[column]) for row in csv.DictReader(file, delimiter="\t")}


@cache
def known_stems() -> frozenset[str]:
    """Return the stems of the English words that the classifier has learnt."""
    return frozenset(name.removeprefix("word: ") for name in _weights(WORDS_ALONE) if name.startswith("word: "))


def probability(features: Mapping[str, float], weights: Mapping[str, float]) -> float:
    """Return a logistic model's answer, from 0 to 1."""
    total = sum(value * weights.get(name, 0.0) for name, value in features.items())
    return (1 + math.tanh(total / 2)) / 2


class Classifier:
    """Scores clauses, with the embedding model if it is given one."""

    def __init__(self, model: onnx_embedder.Model | None) -> None:
        self._model = model

    def score(self, clause: str) -> float:
        """Return the probability that a clause is worth remembering."""
        if self._model is None:
            return probability(features_of(clause), _weights(WORDS_ALONE))
        return probability(features_of(clause, self._model.embed([clause])[0]), _weights(WITH_EMBEDDING))
