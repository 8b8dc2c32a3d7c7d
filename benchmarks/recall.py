"""Evidence recall on a LoCoMo file, through the HTTP API.

Each dialogue is a space. For each question of categories 1 to 4 whose evidence names a turn, the score is the share of
those turns among the first k events returned. The figure is the mean over questions. The dialogues are imported, and
then sent by API in each of the ways in `locomo.CLIENTS`.
"""

import argparse
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy

from benchmarks import locomo
from benchmarks.speed.timing import row, table
from tests.support.api import ok

CUTS = (5, 10, 20, 30)
_FIT_DEPTH = 300

Example = tuple[Any, Any]  # The signals of a question's candidates, and each one's share of the evidence.


def questions(dialogue: locomo.Dialogue) -> Iterator[tuple[str, set[str]]]:
    for entry in dialogue.record["qa"]:
        if entry["category"] in (1, 2, 3, 4) and (evidence := dialogue.turns_named_in(entry["evidence"])):
            yield entry["question"], evidence


def ask(dialogue: locomo.Dialogue, question: str, mode: str, **options: Any) -> list[tuple[str, dict[str, Any]]]:
    reply = ok(dialogue.space.post("search/", {"query": question, "mode": mode, "kinds": ["event"], **options}))
    if reply["mode"] != mode:
        raise SystemExit(reply["notice"])
    return [(dialogue.turn_at[item["sessionId"], item["sequenceId"]], item) for item in reply["items"]]


def measure(label: str, dialogues: list[locomo.Dialogue], mode: str) -> None:
    """Prints a row with the mean recall at each cut, once every text has its vector."""
    scores = []
    seconds = []
    for dialogue in dialogues:
        locomo.wait_until_idle(dialogue.space)
    for dialogue in dialogues:
        for question, evidence in questions(dialogue):
            started = time.perf_counter()
            turns = [turn for turn, _ in ask(dialogue, question, mode, limit=max(CUTS))]
            seconds.append(time.perf_counter() - started)
            scores.append([len(evidence.intersection(turns[:cut])) / len(evidence) for cut in CUTS])
    means = [f"{mean:.3f}" for mean in numpy.mean(scores, axis=0)]
    row(label, f"`{mode}`", str(len(scores)), *means, statistics.median(seconds) * 1000)


def fit(examples: list[Example]) -> Any:
    """The weights under which the evidence is likeliest among its candidates, by Newton's method from zero."""
    weights = numpy.zeros(examples[0][0].shape[1])
    for _ in range(40):
        gradient = weights.copy()
        curvature = numpy.eye(len(weights))
        for signals, shares in examples:
            scores = signals @ weights
            chances = numpy.exp(scores - scores.max())
            chances /= chances.sum()
            centred = signals - chances @ signals
            gradient -= shares @ centred
            curvature += shares.sum() * (centred.T * chances) @ centred
        weights -= 0.25 * numpy.linalg.solve(curvature, gradient)
    return weights


def leave_one_out(dialogues: list[locomo.Dialogue]) -> None:
    examples: dict[str, list[Example]] = {dialogue.name: [] for dialogue in dialogues}
    for dialogue in dialogues:
        for question, evidence in questions(dialogue):
            hits = ask(dialogue, question, "hybrid", limit=_FIT_DEPTH, explain=True)
            names = list(hits[0][1]["explanation"])
            signals = numpy.array([[item["explanation"][name]["value"] for name in names] for _, item in hits])
            examples[dialogue.name].append(
                (signals, numpy.array([(turn in evidence) / len(evidence) for turn, _ in hits]))
            )
    print("\n| Left out of the fit | recall@10 on it |\n|---|---|")
    overall = []
    for name, held_out in examples.items():
        weights = fit([example for other, rest in examples.items() if other != name for example in rest])
        scores = [shares[numpy.argsort(-(signals @ weights))[:10]].sum() for signals, shares in held_out]
        overall += scores
        print(f"| {name} | {numpy.mean(scores):.3f} |")
    print(f"| Each in turn | {numpy.mean(overall):.3f} |\n")
    weights = fit([example for rest in examples.values() for example in rest])
    print("Fitted on all:", ", ".join(f"{name} {weight:.2f}" for name, weight in zip(names, weights, strict=True)))


def run(file: Path, *, refit: bool = False) -> None:
    with locomo.loaded(file) as imported:
        table("Dialogues", "Mode", "Questions", *(f"recall@{cut}" for cut in CUTS), "Median, ms")
        for mode in ("hybrid", "keyword", "semantic"):
            measure("Imported", imported, mode)
        for label, client in locomo.CLIENTS.items():
            measure(label, [client.send(dialogue) for dialogue in imported], "hybrid")
        if refit:
            leave_one_out(imported)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--fit", action="store_true", help="Also refit the weights, leaving out a dialogue at a time.")
    arguments = parser.parse_args()
    run(arguments.file, refit=arguments.fit)


if __name__ == "__main__":
    main()
