"""Trains the built-in extractor's classifier, and writes its weights into the package.

Each line of a file in `clauses/` is `keep` or `skip`, a tab, and a clause. The same files give the same weights.
"""

import argparse
import csv
import os
import random
from pathlib import Path

import django

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "tests.settings")
django.setup()

from benchmarks.extraction.training import comparison, regression  # noqa: E402
from memories.extractors.builtin import classifier  # noqa: E402
from memories.extractors.builtin.features import features_of  # noqa: E402
from spaces.providers import onnx_embedder  # noqa: E402

Features = list[dict[str, float]]

_SEED = 1


def read_clauses() -> dict[str, bool]:
    """Return each labelled clause with whether it should be kept, in a seeded order."""
    files = sorted(Path(__file__).with_name("clauses").glob("*.tsv"))
    rows = [line.split("\t") for file in files for line in file.read_text(encoding="utf-8").splitlines()]
    random.Random(_SEED).shuffle(rows)
    return {clause: label == "keep" for label, clause in rows}


def features_by_model(clauses: list[str]) -> dict[str, Features]:
    """Return the clauses' features as each of the two models sees them."""
    embeddings = onnx_embedder.load(fetch=True).embed(clauses)
    return {
        classifier.WORDS_ALONE: [features_of(clause) for clause in clauses],
        classifier.WITH_EMBEDDING: [features_of(*pair) for pair in zip(clauses, embeddings, strict=True)],
    }


def write_weights(features: dict[str, Features], labels: list[bool]) -> None:
    weights = {model: regression.fit(examples, labels) for model, examples in features.items()}
    with classifier.WEIGHTS_FILE.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(["feature", *weights])
        for name in weights[classifier.WITH_EMBEDDING]:
            writer.writerow([name, *(f"{each.get(name, 0):.3f}" for each in weights.values())])
    print(f"Trained on {len(labels):,} clauses.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--compare", action="store_true", help="compare the present weights with rules")
    if parser.parse_args().compare:
        comparison.print_comparison()
        return
    clauses = read_clauses()
    write_weights(features_by_model(list(clauses)), list(clauses.values()))


if __name__ == "__main__":
    main()
