"""Narrows a quote to the clauses that may be given out."""

from memories.gate import markup, secrets, support
from memories.gate.sentences import Span, clauses, compiled, overlap

_STATES_A_FACT = compiled(r"(?:i|we|my|our)\b(?!.*(?:n't|\b(?:not|cannot|it|this|that|tried|keep|forgot|got|need)\b))")
_INTRODUCES = compiled(rf"{markup.SAYS}\W*$|[:：]$")


def harmless_part(content: str, text: str, span: Span, barred: list[Span]) -> Span | None:
    """Return the stretch of the quote at `span` that is clear of `barred` and has most of the content's words."""
    stretches: list[Span] = []
    is_adjacent = False
    for start, end in clauses(text[span[0] : span[1]]):
        clause = (span[0] + start, span[0] + end)
        words = text[clause[0] : clause[1]]
        if any(overlap(clause, each) for each in barred) or secrets.names_a_secret(words) or _INTRODUCES.search(words):
            is_adjacent = False
            continue
        stretches.append((stretches.pop()[0], clause[1]) if is_adjacent else clause)
        is_adjacent = True
    scores = {each: support.shared_words(content, text[each[0] : each[1]]) for each in stretches}
    return max((each for each in stretches if scores[each]), key=scores.__getitem__, default=None)


def stands_alone(part: str) -> bool:
    """Return whether part of a sentence can be a memory by itself, as "I use Terraform" and not "I tried it" can."""
    return len(part.split()) >= 2 and bool(_STATES_A_FACT.match(part))
