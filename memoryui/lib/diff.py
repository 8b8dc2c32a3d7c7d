"""Differences for people to read: prose by word, JSON by line."""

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
    kind: str  # same, removed or added
    text: str


@dataclass(frozen=True)
class Line:
    kind: str  # same, removed, added or gap
    spans: list[Span]


def words(text: str) -> list[str]:
    return _WORD.findall(text)


def opcodes(old: Sequence[str], new: Sequence[str]) -> list[Opcode]:
    """Like difflib's, in bounded time: a huge changed middle is reported as one replacement."""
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
    before = words(old)
    after = words(new)
    spans: list[Span] = []
    removed = added = ""
    codes = opcodes(before, after)
    for index, (tag, i, j, k, m) in enumerate([*codes, ("end", 0, 0, 0, 0)]):
        text = "".join(before[i:j])
        # A lone space between two changes joins them, so that a reworded phrase reads as one change.
        if tag not in ("equal", "end") or (text == " " and 0 < index < len(codes) - 1):
            removed = removed + text
            added = added + "".join(after[k:m])
            continue
        spans += [Span("removed", _shortened(removed, _MAX_SPAN)), Span("added", _shortened(added, _MAX_SPAN))]
        spans.append(Span("same", _shortened(text, _CONTEXT_CHARACTERS)))
        removed = added = ""
    return [span for span in spans if span.text]


def by_line(old: Any, new: Any) -> list[Line]:
    """Two JSON values, sorted and indented, with the changed words of each changed line marked."""
    before, after = (exact_json.dumps(value, indent=2, sort_keys=True).split("\n") for value in (old, new))
    lines: list[Line] = []
    codes = opcodes(before, after)
    for index, (tag, i, j, k, m) in enumerate(codes):
        if tag == "equal":
            lines += _context(before[i:j], leading=index > 0, trailing=index < len(codes) - 1)
        elif j - i == m - k:
            pairs = [by_word(*pair) for pair in zip(before[i:j][:_MAX_LINES], after[k:m], strict=False)]
            lines += [Line("removed", [span for span in pair if span.kind != "added"]) for pair in pairs]
            lines += [Line("added", [span for span in pair if span.kind != "removed"]) for pair in pairs]
        else:
            lines += [_whole("removed", text) for text in before[i:j]] + [_whole("added", text) for text in after[k:m]]
    return lines if len(lines) <= _MAX_LINES else [*lines[:_MAX_LINES], Line("gap", [])]


def _whole(kind: str, text: str) -> Line:
    return Line(kind, [Span("same", _shortened(text, _CONTEXT_CHARACTERS if kind == "same" else _MAX_SPAN))])


def _context(texts: list[str], *, leading: bool, trailing: bool) -> list[Line]:
    head = _CONTEXT_LINES * leading
    tail = _CONTEXT_LINES * trailing
    if len(texts) <= head + tail + 1:
        return [_whole("same", text) for text in texts]
    first = texts[:head]
    last = texts[len(texts) - tail :]
    return [*(_whole("same", text) for text in first), Line("gap", []), *(_whole("same", text) for text in last)]
