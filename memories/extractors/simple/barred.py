"""Takes out of a message what the gate would bar anyway, so that a small model is not misled by it."""

from dataclasses import dataclass

from memories.extractors.base import Window
from memories.gate import foreign, screening, secrets
from memories.gate.sentences import blanked, clauses, overlap


@dataclass(frozen=True)
class Readable:
    """A message with blanks in place of its barred passages, and the gate's reasons for barring them."""

    text: str
    reasons: list[str]


def readable_messages(window: Window) -> dict[int, Readable]:
    """Return what the model may read of each of the conversation's turns, by their events' numbers."""
    events = [
        event
        for event in (*window.before, *window.events)
        if event.role in ("user", "assistant") and not event.deleted and event.own_text
    ]
    found = foreign.foreign_in_conversation((event.role, event.own_text) for event in events)
    readable = {}
    asked = ""
    for event, passages in zip(events, found, strict=True):
        readable[event.sequence] = _readable(event.own_text, passages, asked)
        asked = event.own_text if event.role == "assistant" else ""
    return readable


def _readable(text: str, passages: list[foreign.Foreign], asked: str) -> Readable:
    """Blank out foreign passages, and each clause with a secret. A condition stays: it may be part of a fact."""
    reasons = {each.span: each.reason for each in passages if each.reason != foreign.CONDITION}
    if secret_spans := secrets.secret_spans(text, asked):
        around = [clause for clause in clauses(text) if any(overlap(clause, each) for each in secret_spans)]
        reasons |= dict.fromkeys([*secret_spans, *around], screening.SECRET)
    return Readable(blanked(text, reasons), list(dict.fromkeys(reasons.values())))
