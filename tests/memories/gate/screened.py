"""Passes one candidate through the gate, without a database."""

from memories.extractors.base import Candidate, Findings, Window
from memories.gate import screening
from memories.models import Origin
from sessions.models import Event, Session


def screened(said, content=None, quote=None, *, context="", prompt=""):
    """Returns the findings after the gate.

    `said` is a message, or a list of turns that ends with the user's, in which the assistant's begin with "A: ". A
    `content` that stands in the last turn is the built-in extractor's, and its own quote. Any other is a model's.
    """
    events = [
        Event(
            sequence=number,
            role="assistant" if text.startswith("A: ") else "user",
            text=text.removeprefix("A: "),
            speaker="Nadia",
        )
        for number, text in enumerate([said] if isinstance(said, str) else said)
    ]
    text = events[-1].text
    content = content or text
    is_verbatim = quote is None and content in text
    quote = content if is_verbatim else quote or text
    start = text.index(quote)
    findings = Findings(Origin.BUILTIN if is_verbatim or context else Origin.LLM, "", exchanges=[{"prompt": prompt}])
    findings.candidates.append(Candidate(content, events[-1], (start, start + len(quote)), context=context))
    screening.screen(Window(Session(), events, []), findings)
    return findings
