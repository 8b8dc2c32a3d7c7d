"""Precision and recall of extraction on a LoCoMo file, through the HTTP API.

A turn is positive when one of the file's observations cites it, and picked when a memory does. The built-in extractor
is measured unless MEMORYUI_LLM_BASE_URL and MEMORYUI_LLM_MODEL (and MEMORYUI_LLM_API_KEY, if needed) name a model.
"""

import argparse
from pathlib import Path

from benchmarks import locomo
from tests.support.api import ok


def row(name: str, right: int, picked: int, positive: int) -> str:
    scores = (right / (picked or 1), right / (positive or 1), 2 * right / ((picked + positive) or 1))
    return f"| {name} | " + " | ".join(f"{score:.3f}" for score in scores) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    counts = []
    with locomo.loaded(parser.parse_args().file) as dialogues:
        print("| Dialogue | Precision | Recall | F1 |\n|---|---|---|---|")
        for dialogue in dialogues:
            for session in list(locomo.every(dialogue.space, "sessions/"))[::-1]:
                ok(dialogue.space.post(f"sessions/{session['id']}/extract/"), 202)
            locomo.wait_until_idle(dialogue.space)
            if failed := dialogue.space.items("runs/", status="failed"):
                raise SystemExit(f"{len(failed)} runs failed. {failed[0]['failure']}")
            sources = (source for memory in locomo.every(dialogue.space, "memories/") for source in memory["sources"])
            picked = {dialogue.turn_at[source["sessionId"], source["sequenceId"]] for source in sources}
            positive = dialogue.turns_named_in(dialogue.record["observation"])
            counts.append((len(picked & positive), len(picked), len(positive)))
            print(row(dialogue.name, *counts[-1]), flush=True)
    print(row("All", *map(sum, zip(*counts, strict=True))))


if __name__ == "__main__":
    main()
