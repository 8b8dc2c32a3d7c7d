"""Posts labelled conversations to a server of its own, extracts them, and scores the memories.

The file is a JSON list of cases. Each has an `id`, a `kind`, `sessions` (lists of chat messages, all of one
participant) and the labels that `scoring` describes. The built-in extractor is measured unless MEMORYUI_LLM_BASE_URL
and MEMORYUI_LLM_MODEL (and MEMORYUI_LLM_API_KEY, if needed) name a model.
"""

import argparse
import json
import random
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

from benchmarks.extraction.cases.scoring import Score, score, total
from benchmarks.locomo import every
from tests.support.api import AGENT, Api, ok
from tests.support.server import Server, scratch_folder

Case = dict[str, Any]

_SEED = 1
_HEADER = """\
| Kind | Passed | Facts kept | Active | Junk | Secrets | Outdated | Wrongly retired |
|---|---|---|---|---|---|---|---|"""
_LIST_DROPPED = """
import json
from memories.models import RunStep
print(json.dumps([
    [step.run.session.participant, decision]
    for step in RunStep.objects.select_related("run__session")
    for decision in step.decisions
    if decision["outcome"] in ("dropped", "unread")
]))
"""


def extract(space: Api, cases: list[Case]) -> None:
    """Post and extract every case's first session, then every second one, and so on."""
    for number in range(max(len(case["sessions"]) for case in cases)):
        for case in cases:
            if number < len(case["sessions"]):
                _post_session(space, case["id"], case["sessions"][number])
        while space.items("runs/", status="queued", limit=1) or not space.is_idle():
            time.sleep(0.5)


def _post_session(space: Api, participant: str, messages: list[dict[str, Any]]) -> None:
    session = space.new_session(participant)
    user = {"type": "user", "id": participant}
    events = [{"body": message, "emitter": user if message["role"] == "user" else AGENT} for message in messages]
    ok(session.post("events/batch/", {"events": events}), 201)
    ok(session.post("extract/"), 202)


def print_case(case: Case, memories: list[dict[str, Any]], dropped: list[dict[str, Any]]) -> None:
    """Print what was said in a case, what was stored, and what was dropped and why."""
    print("passed" if score(case, memories).passed else "FAILED", case["id"])
    for session in case["sessions"]:
        for message in session:
            print(f"    {message['role']}: {message['content']!r}")
    for memory in reversed(memories):
        print(f"  > {memory['state']}: {memory['content']}")
    for decision in dropped:
        print(f"  > {decision['outcome']}: {decision['content']} ({decision['why']})")


def print_table(scores_by_kind: dict[str, list[Score]]) -> None:
    """Print a Markdown table with a row for each kind, and one for all."""
    rows = {kind: total(scores) for kind, scores in sorted(scores_by_kind.items())}
    rows["All"] = total(rows.values())
    print(_HEADER)
    for kind, row in rows.items():
        print(
            f"| {kind} | {row.passed} of {row.cases} | {row.facts_kept} of {row.facts} | {row.active} | {row.junk} "
            f"| {row.secrets} | {row.outdated} | {row.wrongly_retired} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--exchange", choices=["json", "simple"], default="json", help="how to ask the model")
    parser.add_argument("--instructions", metavar="TEXT", help="the space's custom instructions")
    parser.add_argument("--limit", type=int, metavar="N", help="take a seeded sample of N cases")
    parser.add_argument("--verbose", action="store_true", help="print each case with its memories")
    options = parser.parse_args()
    cases = json.loads(options.file.read_text(encoding="utf-8"))
    if options.limit is not None and options.limit < len(cases):
        cases = random.Random(_SEED).sample(cases, max(options.limit, 0))
    if not cases or len({case["id"] for case in cases}) < len(cases):
        parser.error("Give at least one case, and each case an id of its own.")

    memories = defaultdict(list)
    dropped = defaultdict(list)
    with scratch_folder() as folder, Server(folder / "data") as server:
        server.add_cast()
        server.start()
        space = server.api().new_space()
        ok(space.patch(body={"llmExchange": options.exchange, "customInstructions": options.instructions}))
        extract(space, cases)
        for memory in every(space, "memories/"):
            memories[memory["participant"]].append(memory)
        runs = list(every(space, "runs/"))
        if options.verbose:
            for participant, decision in json.loads(server.python(_LIST_DROPPED)):
                dropped[participant].append(decision)

    scores_by_kind = defaultdict(list)
    for case in cases:
        scores_by_kind[case["kind"]].append(score(case, memories[case["id"]]))
        if options.verbose:
            print_case(case, memories[case["id"]], dropped[case["id"]])
    print_table(scores_by_kind)
    failures = [run["failure"] for run in runs if run["status"] == "failed"]
    models = ", ".join(sorted({run["model"] for run in runs if run["model"]}))
    seconds = sum(run["seconds"] for run in runs)
    print(f"\n{len(runs)} runs of {models} took {seconds:.0f} s, and {len(failures)} failed.", *failures[:1])


if __name__ == "__main__":
    main()
