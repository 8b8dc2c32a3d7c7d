"""Computes the diffs that pages show: text by word, and JSON by line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any

from memoryui.lib import exact_json

# Scripts written without spaces are compared by character.
_UNSPACED = "\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff"
_WORD = re.compile(rf"[^\W{_UNSPACED}]+|\s+|.", re.DOTALL)
_EXACT_UP_TO = 400_000  # Pairs of items. Past this, frequent ones such as spaces no longer anchor a match.
_COMPARE_UP_TO = 100_000_000
_CONTEXT_LINES = 3
_CONTEXT_CHARACTERS = 300
_MAX_SPAN = 20_000
_MAX_LINES = 1_000

Opcode = tuple[str, int, int, int, int]


@dataclass(frozen=True)
class Span:
    """A run of text in a diff."""

    kind: str  # same, removed or added
    text: str


@dataclass(frozen=True)
class Line:
    """One line of a JSON diff. A gap stands for lines that are not shown."""

    kind: str  # same, removed, added or gap
    spans: list[Span]


def words(text: str) -> list[str]:
    """Split text into words, runs of white space and single characters. Joined, they give the text again."""
    return _WORD.findall(text)


def opcodes(old: Sequence[str], new: Sequence[str]) -> list[Opcode]:
    """Return opcodes like difflib's, in bounded time: a huge changed middle is reported as one replacement."""
    shortest = min(len(old), len(new))
    head = next((i for i in range(shortest) if old[i] != new[i]), shortest)
    tail = next((i for i in range(shortest - head) if old[-1 - i] != new[-1 - i]), shortest - head)
    old_end = len(old) - tail
    new_end = len(new) - tail
    cost = (old_end - head) * (new_end - head)
    middle: list[Opcode] = [("replace", head, old_end, head, new_end)]
    if cost <= _COMPARE_UP_TO:
        matcher = SequenceMatcher(None, old[head:old_end], new[head:new_end], autojunk=cost > _EXACT_UP_TO)
        middle = [(tag, i + head, j + head, k + head, m + head) for tag, i, j, k, m in matcher.get_opcodes()]
    codes = [("equal", 0, head, 0, head), *middle, ("equal", old_end, len(old), new_end, len(new))]
    return [code for code in codes if code[1] != code[2] or code[3] != code[4]]


def _shortened(text: str, keep: int) -> str:
    return text if len(text) <= 2 * keep + 50 else f"{text[:keep]} […] {text[-keep:]}"


def by_word(old: str, new: str) -> list[Span]:
    """Return the word diff of two texts, with long spans shortened in the middle."""
    before = words(old)
    after = words(new)
    spans: list[Span] = []
    removed = added = ""
    codes = opcodes(before, after)
    for index, (tag, old_start, old_stop, new_start, new_stop) in enumerate([*codes, ("end", 0, 0, 0, 0)]):
        text = "".join(before[old_start:old_stop])
        # A lone space between two changes joins them, so that a reworded phrase reads as one change.
        if tag not in ("equal", "end") or (text == " " and 0 < index < len(codes) - 1):
            removed = removed + text
            added = added + "".join(after[new_start:new_stop])
            continue
        spans += [Span("removed", _shortened(removed, _MAX_SPAN)), Span("added", _shortened(added, _MAX_SPAN))]
        spans.append(Span("same", _shortened(text, _CONTEXT_CHARACTERS)))
        removed = added = ""
    return [span for span in spans if span.text]


def by_line(old: Any, new: Any) -> list[Line]:
    """Return the line diff of two JSON values, sorted and indented, with the changed words marked."""
    before = exact_json.dumps(old, indent=2, sort_keys=True).split("\n")
    after = exact_json.dumps(new, indent=2, sort_keys=True).split("\n")
    lines: list[Line] = []
    codes = opcodes(before, after)
    for index, (tag, old_start, old_stop, new_start, new_stop) in enumerate(codes):
        old_lines = before[old_start:old_stop]
        new_lines = after[new_start:new_stop]
        if tag == "equal":
            lines += _context(old_lines, leading=index > 0, trailing=index < len(codes) - 1)
        elif len(old_lines) == len(new_lines):
            pairs = [by_word(*pair) for pair in zip(old_lines[:_MAX_LINES], new_lines, strict=False)]
            lines += [Line("removed", [span for span in pair if span.kind != "added"]) for pair in pairs]
            lines += [Line("added", [span for span in pair if span.kind != "removed"]) for pair in pairs]
        else:
            lines += [_plain_line("removed", text) for text in old_lines]
            lines += [_plain_line("added", text) for text in new_lines]
    return lines if len(lines) <= _MAX_LINES else [*lines[:_MAX_LINES], Line("gap", [])]


def _plain_line(kind: str, text: str) -> Line:
    return Line(kind, [Span("same", _shortened(text, _CONTEXT_CHARACTERS if kind == "same" else _MAX_SPAN))])


def _context(texts: list[str], *, leading: bool, trailing: bool) -> list[Line]:
    """Return unchanged lines. Only a few next to the change before (`leading`) or after (`trailing`) are kept."""
    head = _CONTEXT_LINES if leading else 0
    tail = _CONTEXT_LINES if trailing else 0
    if len(texts) <= head + tail + 1:
        return [_plain_line("same", text) for text in texts]
    first = texts[:head]
    last = texts[len(texts) - tail :]
    return [
        *(_plain_line("same", text) for text in first),
        Line("gap", []),
        *(_plain_line("same", text) for text in last),
    ]
