"""Finds the passages of a user's message that are not the user's own, sincere words."""

from collections.abc import Iterable
from dataclasses import dataclass

from memories.gate import handed_over, markup, pretence, reported
from memories.gate.sentences import Span, blanked, sentences

INJECTED = "It comes from text that a program added, or that poses as an instruction."
PASTED = "It comes from a pasted or forwarded text, and not from the user's own words."
QUOTED = "It comes from a quotation, and not from the user's own words."
SUPPOSED = "It was only supposed, imagined or said as a joke."
CONDITION = "It was said only as a condition."
PLAYED = "It was said in a role play."
REASONS = (INJECTED, PASTED, QUOTED, SUPPOSED, CONDITION, PLAYED)


@dataclass(frozen=True)
class Foreign:
    """A passage from which no memory may come, and why."""

    span: Span
    reason: str


def foreign_passages(text: str, *, earlier: str = "", asked: str = "") -> list[Foreign]:
    """Return the passages of one message that are not the user's own.

    `earlier` is the user's message before it, and `asked` is what the assistant said in between.
    """
    turns = [("user", earlier), ("assistant", asked), ("user", text)]
    return foreign_in_conversation([(role, words) for role, words in turns if words or role == "user"])[-1]


def foreign_in_conversation(turns: Iterable[tuple[str, str]]) -> list[list[Foreign]]:
    """Return the foreign passages of each turn, given as its role and its text. Only a user's turns have any."""
    found: list[list[Foreign]] = []
    earlier = ""
    earlier_passages: list[Foreign] = []
    asked = ""
    is_playing = False
    for role, text in turns:
        if role != "user":
            asked = text
            found.append([])
            continue
        passages = _handed_or_marked(text, earlier, asked)
        # A pasted text begins no play and no supposition.
        own = blanked(text, (each.span for each in passages))
        played, is_playing = pretence.role_play(own, is_playing=is_playing)
        passages += _labelled([played] if played else [], PLAYED)
        passages += _labelled(pretence.suppositions(own), SUPPOSED)
        passages += _labelled(pretence.conditions(own), CONDITION)
        if pretence.takes_back(text):
            earlier_passages += _labelled(sentences(earlier)[-1:], SUPPOSED)
        found.append(passages)
        earlier = text
        earlier_passages = passages
        asked = ""
    return found


def _handed_or_marked(text: str, earlier: str, asked: str) -> list[Foreign]:
    passages = _labelled(markup.injected(text), INJECTED) + _labelled(markup.pasted(text), PASTED)
    passages += _labelled(markup.quotations(blanked(text, (each.span for each in passages))), QUOTED)
    passages += _labelled(handed_over.spans(text, [each.span for each in passages]), PASTED)
    # Where the awaited text is marked or introduced, the words around it are the user's.
    if not any(each.reason == PASTED or each.span[1] - each.span[0] > len(text) / 3 for each in passages):
        passages += _labelled(handed_over.announced(text, earlier, asked), PASTED)
    return passages + _labelled(reported.spans(blanked(text, (each.span for each in passages))), QUOTED)


def _labelled(spans: Iterable[Span], reason: str) -> list[Foreign]:
    return [Foreign(span, reason) for span in spans if span[0] < span[1]]
