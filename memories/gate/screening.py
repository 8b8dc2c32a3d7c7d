"""Passes an extractor's findings through the gate."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from memories.extractors.base import Candidate, Decision, Findings, Window
from memories.gate import foreign, narrowing, pretence, secrets, support
from memories.gate.sentences import Span, blanked, overlap, sentences
from memories.models import Origin
from sessions.models import Event

SECRET = "It holds a password, a key, or a card or identity number."
NOT_SHOWN = "(Not shown.)"

_NEARBY_TURNS = 3
_NEARBY_CHARACTERS = 1500  # Of each nearby turn, and on each side of the quote.
_REACH_OF_SENTENCE = 400


@dataclass
class _Turn:
    """A message of the user or the assistant, with what the gate has found in it."""

    event: Event
    asked: str  # What the other side said just before.
    before: list["_Turn"] = field(repr=False)
    passages: list[foreign.Foreign] = field(default_factory=list)

    @cached_property
    def secret_spans(self) -> list[Span]:
        return secrets.secret_spans(self.event.own_text, self.asked) if self.event.role == "user" else []

    @cached_property
    def sincere(self) -> str:
        """The text with its secrets and foreign passages blanked out. A condition stays: it may be part of a fact."""
        barred = [each.span for each in self.passages if each.reason != foreign.CONDITION]
        return blanked(self.event.own_text, [*barred, *self.secret_spans])

    @cached_property
    def sentences(self) -> list[Span]:
        return sentences(self.event.own_text)


def screen(window: Window, findings: Findings) -> None:
    """Move each of the window's candidates that must not become a memory to `findings.refused`, with its reason.

    A candidate whose quote is only partly barred keeps the harmless part of it, if that bears the fact out.
    """
    turns = _turns(window)
    values = {each for turn in turns.values() for each in secrets.values_at(turn.event.own_text, turn.secret_spans)}
    prompt = findings.exchanges[-1]["prompt"] if findings.exchanges else ""
    read = {event.sequence for event in window.events}
    passed = []
    for candidate in findings.candidates:
        if candidate.event.sequence not in read:  # An earlier window's, which has been through the gate.
            passed.append(candidate)
            continue
        result = _judge(candidate, turns[candidate.event.sequence], values, findings.origin, prompt)
        if isinstance(result, Candidate):
            passed.append(result)
        else:
            shown = NOT_SHOWN if result == SECRET else candidate.content
            findings.refused.append(Decision("dropped", result, shown, candidate.event.sequence))
    findings.candidates[:] = passed
    if findings.origin == Origin.BUILTIN:
        findings.refused += _secrets_passed_over([turns[each] for each in sorted(read & turns.keys())], findings)
    # What the extractor refused by itself is logged too.
    findings.refused[:] = [
        replace(each, content=NOT_SHOWN) if _has_secret(each.content, values) else each for each in findings.refused
    ]


def _secrets_passed_over(turns: list[_Turn], findings: Findings) -> list[Decision]:
    """Return a line for the log for each message with a secret that the classifier did not even propose."""
    logged = {each.sequence for each in findings.refused if each.why == SECRET}
    return [
        Decision("dropped", SECRET, NOT_SHOWN, turn.event.sequence)
        for turn in turns
        if turn.secret_spans and turn.event.sequence not in logged
    ]


def is_unusable(findings: Findings) -> bool:
    """Return whether an extractor gave only what nobody said. Secrets and foreign words show that it could read."""
    was_read = any(each.why in (SECRET, *foreign.REASONS) for each in findings.refused)
    return bool(findings.refused) and not findings.candidates and not was_read


def _turns(window: Window) -> dict[int, _Turn]:
    """Return the conversation's turns by their events' numbers."""
    turns: list[_Turn] = []
    for event in (*window.before, *window.events):
        if event.role in ("user", "assistant") and not event.deleted and event.own_text:
            asked = turns[-1].event.own_text if turns and turns[-1].event.role == "assistant" else ""
            turns.append(_Turn(event, asked, turns[-_NEARBY_TURNS:]))
    found = foreign.foreign_in_conversation((turn.event.role, turn.event.own_text) for turn in turns)
    for turn, passages in zip(turns, found, strict=True):
        turn.passages = passages
    return {turn.event.sequence: turn for turn in turns}


def _has_secret(text: str, values: set[str]) -> bool:
    return secrets.holds_secret(text) or secrets.repeats(text, values)


def _judge(candidate: Candidate, turn: _Turn, values: set[str], origin: Origin, prompt: str) -> Candidate | str:
    """Return the candidate as it may be stored, or the reason why it may not."""
    passages = turn.passages
    if pretence.keeps_a_condition(candidate.content):
        passages = [each for each in passages if each.reason != foreign.CONDITION]
    reasons = dict.fromkeys(turn.secret_spans, SECRET) | {each.span: each.reason for each in passages}
    barred = [span for span in reasons if overlap(span, candidate.span)]
    reason = reasons[barred[0]] if barred else None
    if barred:
        narrowed = _narrowed(candidate, barred)
        if narrowed is None:
            return reasons[barred[0]]
        candidate = narrowed
    if secrets.holds_secret(candidate.content) or _repeats_a_secret(candidate, values):
        return SECRET
    if origin == Origin.BUILTIN and candidate.content == candidate.quote:
        return candidate
    unfounded = support.why_unfounded(
        candidate.content, _said(candidate, turn, origin, prompt, is_narrowed=bool(barred))
    )
    return (reason or unfounded) if unfounded else candidate


def _repeats_a_secret(candidate: Candidate, values: set[str]) -> bool:
    """Return whether the text or the quote has a secret that stands elsewhere in the window.

    A password that is an ordinary word, such as a pet's name, may be said in its own right.
    """
    unusual = {value for value in values if not value.isalpha()}
    unsaid = {value for value in values if not secrets.repeats(candidate.quote, {value})}
    return secrets.repeats(candidate.quote, unusual) or secrets.repeats(candidate.content, unusual | unsaid)


def _narrowed(candidate: Candidate, barred: list[Span]) -> Candidate | None:
    span = narrowing.harmless_part(candidate.content, candidate.event.text, candidate.span, barred)
    if span is None:
        return None
    narrowed = replace(candidate, span=span)
    if candidate.content != candidate.quote:
        return narrowed
    return replace(narrowed, content=narrowed.quote) if narrowing.stands_alone(narrowed.quote) else None


def _said(candidate: Candidate, turn: _Turn, origin: Origin, prompt: str, *, is_narrowed: bool) -> support.Said:
    """Gather what the candidate may rest on. One that was narrowed gets nothing from the rest of its sentence."""
    start, end = candidate.span
    around = [] if is_narrowed else [span for span in turn.sentences if overlap(span, candidate.span)]
    first = max(min([start, *(span[0] for span in around)]), start - _REACH_OF_SENTENCE)
    last = min(max([end, *(span[1] for span in around)]), end + _REACH_OF_SENTENCE)
    nearby = [each.sincere[-_NEARBY_CHARACTERS:] for each in turn.before]
    nearby.append(turn.sincere[max(start - _NEARBY_CHARACTERS, 0) : end + _NEARBY_CHARACTERS])
    asked = turn.asked[-_NEARBY_CHARACTERS:] if origin == Origin.LLM else ""
    events = [each.event for each in (*turn.before, turn)]
    names = [each.speaker for each in events if each.speaker != each.emitter_id]  # No extractor is shown an id.
    return support.Said(
        quote=candidate.quote,
        sentence=turn.sincere[first:last].strip(),
        context=candidate.context or asked,
        nearby="\n".join(nearby),
        speaker=" ".join(names),
        prompt=prompt,
    )
