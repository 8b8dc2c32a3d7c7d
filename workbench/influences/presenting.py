"""Turns candidates into the cards of the Why panel, with the shared words marked."""

from dataclasses import dataclass
from typing import Any

from memories.models import Origin
from memoryui.lib import diff
from workbench.influences.candidates import SUMMARY, Candidate
from workbench.influences.cues import Span, merged
from workbench.influences.queries import Influences
from workbench.influences.ranking import Target

_EXCERPT = 280
_MAX_COMPARED = 20_000
_ROLES = {
    "user": ("User message", "user"),
    "system": ("System prompt", "terminal"),
    "tool": ("Tool result", "wrench"),
}
_CHANGES = {"stale": "Source changed since", "superseded": "Replaced since"}


@dataclass(frozen=True)
class Piece:
    """A run of an excerpt, which is marked if the reply has its words too."""

    text: str
    is_marked: bool = False


def bounds(text: str, focus: int, length: int) -> Span:
    """Return the stretch of about `length` characters around `focus`, between spaces where there are any."""
    start = max(0, min(focus - length // 3, len(text) - length))
    end = start + length
    if start:
        start = text.find(" ", start, min(focus, start + 20)) + 1 or start
    if end < len(text):
        end = max(text.rfind(" ", end - 20, end), 0) or end
    return start, min(end, len(text))


def excerpt(text: str, spans: list[Span], focus: int = 0) -> list[Piece]:
    """Return the part of a text around `focus`, with `spans` marked and an ellipsis where it is cut."""
    start, end = bounds(text, focus, _EXCERPT)
    pieces = [Piece("… ")] if start else []
    position = start
    for first, last in spans:
        if first < end and last > start:
            pieces += [Piece(text[position:first]), Piece(text[max(first, start) : min(last, end)], is_marked=True)]
            position = min(last, end)
    pieces.append(Piece(text[position:end] + (" …" if end < len(text) else "")))
    return [piece for piece in pieces if piece.text]


def _marked(text: str, target: Target, keys: set[str]) -> list[Piece]:
    """Return an excerpt around the strongest of these cues, with them all marked."""
    cues = [cue for key, cue in target.hits(text) if key in keys]
    focus = max(cues, key=lambda cue: cue.weight).start if cues else 0
    return excerpt(text, merged([(cue.start, cue.end) for cue in cues], text), focus)


def reply_excerpt(found: Influences) -> list[Piece]:
    """Return the reply as it was written, with the words marked for which a source was found."""
    shared = {key for each in found.likely for key in found.target.keys_in(each.text or "")}
    without_bold = found.moment.text[:_MAX_COMPARED].replace("**", "")
    return _marked(without_bold, found.target, shared)


def _label(candidate: Candidate, found: Influences) -> tuple[str, str]:
    """Return what a candidate is called, and the name of its icon."""
    event = candidate.event
    if candidate.kind == SUMMARY:
        return "Summary", "scroll-text"
    if event is None:
        return ("Store item" if candidate.memory.origin == Origin.AGENT else "Memory"), "brain"
    if found.moment.question and event.id == found.moment.question.id:
        return "The question", "user"
    if event.role in _ROLES:
        return _ROLES[event.role]
    return ("Tool call", "wrench") if event.has_more_than_text and not event.text else ("Earlier reply", "bot")


def _place(candidate: Candidate, found: Influences) -> str:
    """Return the words that introduce another session's title, or nothing for the reply's own session."""
    own = found.moment.session
    session = candidate.session
    if session is None or session.id == own.id:
        return ""
    if session.parent_id == own.id:
        return "In the sub-agent’s session"
    return "In the calling session" if session.id == own.parent_id else "In the session"


def card(candidate: Candidate, found: Influences, source_of: Candidate | None = None) -> dict[str, Any]:
    """Return the template context of one candidate, or of a message that one was made from."""
    text = candidate.text or ""
    label, icon = _label(candidate, found)
    if source_of:
        pieces = _marked(text, found.target, found.target.sought & found.target.keys_in(source_of.text or text))
    else:
        pieces = excerpt(text, candidate.match.spans, candidate.match.focus)
    now = candidate.text_now
    return {
        "candidate": candidate,
        "label": label,
        "icon": icon,
        "place": _place(candidate, found),
        "pieces": pieces,
        "change": candidate.change and _CHANGES.get(candidate.change, f"{candidate.change.capitalize()} since"),
        "difference": None if now is None else diff.by_word(text[:_MAX_COMPARED], now[:_MAX_COMPARED]),
        "sources": [card(source, found, source_of=candidate) for source in candidate.sources],
    }
