"""Cuts a session into windows, and hands one to the space's extractor. Nothing here writes a memory."""

from django.db.models import QuerySet
from django.db.models.functions import Left

from memories.extractors import builtin, chat
from memories.extractors.base import Candidate, Findings, Window
from memories.models import Memory, Origin
from sessions.models import Event, Session
from spaces.llm import Endpoint

MAX_TEXT = 48_000  # Of one event. The rest of a longer one is a pasted document, not something said.
_CONTEXT_EVENTS = 2
# A window, its known memories and the reply fit the 4,096 tokens that local servers often default to.
_LLM_WINDOW = (40, 6_000)
_BUILTIN_WINDOW = (200, 200_000)


def readable(events: QuerySet[Event], count: int) -> list[Event]:
    """Without their bodies, and with `text` cut at MAX_TEXT."""
    found = list(events.defer("body_json", "clipped_json", "text").annotate(opening=Left("text", MAX_TEXT))[:count])
    for event in found:
        event.text = event.opening
    return list(found)


def next_window(session: Session, events: QuerySet[Event], *, by_llm: bool, halvings: int = 0) -> Window:
    """The first of `events` that fit. A model that has just failed gets less at a time."""
    count, room = (max(1, size >> halvings) for size in (_LLM_WINDOW if by_llm else _BUILTIN_WINDOW))
    taken: list[Event] = []
    for event in readable(events.order_by("sequence"), count):
        room -= len(chat.text_for_prompt(event))
        if room < 0 and taken:
            break
        taken.append(event)
    earlier = session.events.filter(sequence__lt=taken[0].sequence if taken else 0, deleted=False)
    before = readable(earlier.filter(role__in=["user", "assistant"]).order_by("-sequence"), _CONTEXT_EVENTS)
    return Window(session, taken, before[::-1])


def findings_for(endpoint: Endpoint | None) -> Findings:
    return Findings(Origin.LLM, endpoint.model) if endpoint else Findings(Origin.BUILTIN, builtin.NAME)


def extract(
    window: Window,
    findings: Findings,
    endpoint: Endpoint | None,
    *,
    instructions: str | None,
    known: list[Memory],
    structured: bool = True,
) -> None:
    """Fills `findings`. Raises LlmError if the model fails."""
    if not window.speakers:
        return
    if endpoint:
        chat.extract(window, findings, endpoint, instructions=instructions, known=known, structured=structured)
        return
    previous = window.before[-1] if window.before else None
    for event in window.events:
        if speaker := window.speaker_of(event):
            asked = previous is not None and "?" in previous.text and window.speaker_of(previous) != speaker
            for start, end in builtin.statements(event.text, answers_a_question=asked):
                sentence = event.text[start:end]
                findings.candidates.append(Candidate(sentence, event, (start, end), builtin.topic(sentence)))
        if event.role in ("user", "assistant") and not event.deleted:
            previous = event
