"""Times `memoryui import` against batch appends through the API, and measures the import's peak memory."""

import csv
import json
import random
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmarks.large_import import Export, run_import
from benchmarks.speed import corpus
from benchmarks.speed.ours import Space
from benchmarks.speed.timing import row, table
from tests.support.server import Server, eventually

Conversations = list[list[str]]

ROUNDS = 2
_LONG_CONVERSATIONS = 300
_APPENDED_CONVERSATIONS = 200
_SHORT_CONVERSATIONS = 2_500
_USUAL_BATCHES = 100
_USUAL_LENGTH = 50
_ROLES = ("user", "assistant")


@dataclass(frozen=True)
class Sample:
    """A file to import, and the texts of its conversations."""

    label: str
    path: Path
    conversations: Conversations


def _chatgpt_export(path: Path) -> Conversations:
    """Writes an export of long messages, and returns their texts."""
    export = Export()
    records = [export.conversation() for _ in range(_LONG_CONVERSATIONS)]
    path.write_text(json.dumps(records))
    return [[node["message"]["content"]["parts"][0] for node in record["mapping"].values()] for record in records]


def _short_conversations() -> Conversations:
    lengths = random.Random(1)
    return [corpus.messages(number, lengths.randint(2, 10)) for number in range(_SHORT_CONVERSATIONS)]


def _write_json_lines(path: Path, conversations: Conversations) -> None:
    with path.open("w") as file:
        for texts in conversations:
            messages = [{"role": _ROLES[position % 2], "content": text} for position, text in enumerate(texts)]
            file.write(json.dumps({"messages": messages}) + "\n")


def _write_csv(path: Path, conversations: Conversations) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["conversation_id", "user_id", "role", "content", "timestamp"])
        for number, texts in enumerate(conversations):
            for position, text in enumerate(texts):
                said_at = f"2026-01-01T10:{position:02}:00Z"
                writer.writerow([f"chat-{number}", f"user-{number % 100}", _ROLES[position % 2], text, said_at])


def write_samples(folder: Path, server: Server) -> list[Sample]:
    """Writes the files. The archive is of a space into which the CSV file was imported."""
    short = _short_conversations()
    samples = [
        Sample("Long messages, ChatGPT export", folder / "long.json", _chatgpt_export(folder / "long.json")),
        Sample("Short conversations, JSON Lines", folder / "short.jsonl", short),
        Sample("… CSV", folder / "short.csv", short),
        Sample("… a space archive", folder / "short.zip", short),
    ]
    _write_json_lines(folder / "short.jsonl", short)
    _write_csv(folder / "short.csv", short)
    run_import(server, folder / "short.csv", "original")
    server.run("export", "--space", "original", "--team", "Acme", "--output", folder / "short.zip")
    return samples


def _append_seconds(server: Server, conversations: Conversations) -> float:
    """Returns the time of one batch append for each conversation. Making the sessions is not counted."""
    space = Space.new(server)
    sessions = [space.new_session("user") for _ in conversations]
    started = time.perf_counter()
    for session, texts in zip(sessions, conversations, strict=True):
        space.append_all(session, "user", texts)
    return time.perf_counter() - started


def _events_in(conversations: Conversations) -> int:
    return sum(map(len, conversations))


def _measure(server: Server, sample: Sample, tiny_file: Path) -> None:
    """Prints a file's row. The import and the two kinds of append take turns, each into a new space.

    The time of importing `tiny_file` is that of starting the command, and is taken off the import's.
    """
    usual = [corpus.messages(number, _USUAL_LENGTH) for number in range(_USUAL_BATCHES)]
    same = sample.conversations[:_APPENDED_CONVERSATIONS]
    imports = []
    start_seconds = 0.0
    same_seconds = 0.0
    usual_seconds = 0.0
    for turn in range(ROUNDS):
        start_seconds += run_import(server, tiny_file, f"before {sample.path.name} {turn}").seconds
        imports.append(run_import(server, sample.path, f"{sample.path.name} {turn}"))
        assert imports[-1].events == _events_in(sample.conversations)
        same_seconds += _append_seconds(server, same)
        usual_seconds += _append_seconds(server, usual)
    rate = sum(each.events for each in imports) / (sum(each.seconds for each in imports) - start_seconds)
    same_rate = ROUNDS * _events_in(same) / same_seconds
    usual_rate = ROUNDS * _events_in(usual) / usual_seconds
    peak = max(each.peak_bytes for each in imports) / 10**6
    row(sample.label, imports[0].events, rate, same_rate, rate / same_rate, usual_rate, rate / usual_rate, "0.6", peak)


@contextmanager
def _without_worker(server: Server) -> Iterator[None]:
    """Holds the worker still. Its checks of what one turn wrote would otherwise run during the next turn."""
    worker = eventually(lambda: server.child("worker"))
    worker.suspend()
    try:
        yield
    finally:
        worker.resume()


def run(folder: Path) -> None:
    with Server(folder / "importing", MEMORYUI_DEFAULT_EMBEDDER="none") as server:
        server.add_cast()
        server.start()
        with _without_worker(server):
            samples = write_samples(folder, server)
            _write_json_lines(folder / "one.jsonl", [["Hello"]])
            table(
                "File",
                "Events",
                "Import, events/s",
                "Batches of the same messages",
                "Ratio",
                "Batches of 50 × 25 words",
                "Ratio",
                "Goal",
                "Peak memory, MB",
            )
            for sample in samples:
                _measure(server, sample, folder / "one.jsonl")
