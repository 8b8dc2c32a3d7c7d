"""Fits a logistic regression on named features, by gradient descent with momentum (Adam) on all examples at once."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy

_STEPS = 300
_STEP_SIZE = 0.1
_MIN_EXAMPLES = 2  # A feature that fewer examples have is left out.
# How hard a weight is pulled towards zero, by the kind of its feature. They were chosen on held-back clauses.
_PENALTIES = {"dimension": 5.0, "cue": 0.5, "any clause": 0.0}
_WORD_PENALTY = 0.6


def fit(examples: Sequence[Mapping[str, float]], labels: Sequence[bool]) -> dict[str, float]:
    """Return the weight of each feature. The same examples always give the same weights."""
    counts = Counter(name for example in examples for name in example)
    names = sorted(name for name, count in counts.items() if count >= _MIN_EXAMPLES)
    column_of = {name: column for column, name in enumerate(names)}
    cells = [
        (row, column_of[name], value)
        for row, example in enumerate(examples)
        for name, value in example.items()
        if name in column_of
    ]
    rows, columns, values = (numpy.array(each) for each in zip(*cells, strict=True))
    targets = numpy.array(labels, dtype=float)
    penalties = numpy.array([_PENALTIES.get(name.partition(":")[0], _WORD_PENALTY) for name in names])

    weights = numpy.zeros(len(names))
    mean = numpy.zeros(len(names))
    variance = numpy.zeros(len(names))
    for step in range(1, _STEPS + 1):
        totals = numpy.bincount(rows, values * weights[columns], minlength=len(examples))
        errors = (1 + numpy.tanh(totals / 2)) / 2 - targets
        gradient = numpy.bincount(columns, values * errors[rows], minlength=len(names)) + penalties * weights
        mean = 0.9 * mean + 0.1 * gradient
        variance = 0.999 * variance + 0.001 * gradient**2
        direction = (mean / (1 - 0.9**step)) / (numpy.sqrt(variance / (1 - 0.999**step)) + 1e-8)
        weights -= _STEP_SIZE * (1 - step / _STEPS) * direction
    return dict(zip(names, weights.tolist(), strict=True))
