"""Splits a session's events into windows, and passes a window to the space's extractor."""

from django.db.models import QuerySet
from django.db.models.functions import Left

from memories.extractors import chat
from memories.extractors.base import MAX_PIECE, Findings, Window
from memories.extractors.builtin import extractor as builtin
from memories.extractors.simple import exchange as simple
from memories.gate import screening
from memories.models import Memory, Origin, Run
from sessions.models import Event, Session
from spaces.models import Exchange
from spaces.providers.llm import CUT_OFF, MAY_BE_TOO_LONG, Endpoint

MAX_TEXT = 48_000  # Of one event. The rest of a longer one is a pasted document, not something said.
_CONTEXT_EVENTS = 2
_MAX_HALVINGS = 3
# In English, a window, its known memories and the reply fit the 4,096 tokens that local servers often default to.
_LLM_WINDOW = (40, MAX_PIECE)
# Each message is a call of some seconds, and a run saves its progress and gives way only between windows.
_SIMPLE_WINDOW = (6, 2 * simple.PIECE)
_BUILTIN_WINDOW = (200, 50_000)


def load_events(events: QuerySet[Event], count: int) -> list[Event]:
    """Load the first `count` events without their bodies, and with `text` cut at MAX_TEXT."""
    found = list(events.defer("body_json", "clipped_json", "text").annotate(opening=Left("text", MAX_TEXT))[:count])
    for event in found:
        event.text = event.opening
    return list(found)


def next_window(
    session: Session, events: QuerySet[Event], *, by_llm: bool, exchange: str = Exchange.JSON, run: Run | None = None
) -> Window:
    """Return a window of the first `events` that fit.

    A model that has just failed in this `run` gets less at a time.
    """
    halvings = min(run.attempts - 1, _MAX_HALVINGS) if run else 0
    llm_window = _SIMPLE_WINDOW if exchange == Exchange.SIMPLE else _LLM_WINDOW
    count, characters_left = (max(1, size >> halvings) for size in (llm_window if by_llm else _BUILTIN_WINDOW))
    # One event is cut smaller only for its length: more calls are no answer to a rate limit.
    was_too_long = run is not None and (run.failure_code in MAY_BE_TOO_LONG or run.failure == CUT_OFF)
    piece = MAX_PIECE >> halvings if was_too_long else MAX_PIECE
    taken: list[Event] = []
    for event in load_events(events.order_by("sequence"), count):
        characters_left -= len(chat.text_for_prompt(event))
        if characters_left < 0 and taken:
            break
        taken.append(event)
    earlier = session.events.filter(sequence__lt=taken[0].sequence if taken else 0, deleted=False)
    before = load_events(earlier.filter(role__in=["user", "assistant"]).order_by("-sequence"), _CONTEXT_EVENTS)
    return Window(session, taken, before[::-1], piece)


def findings_for(endpoint: Endpoint | None) -> Findings:
    """Return empty findings, labelled with the extractor that will fill them."""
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
    """Fill `findings` by the LLM at `endpoint`, or by the built-in extractor. Raises LlmError if the model fails."""
    if not window.speakers:
        return
    if endpoint and endpoint.exchange == Exchange.SIMPLE:
        simple.extract(window, findings, endpoint, instructions=instructions)
    elif endpoint:
        chat.extract(window, findings, endpoint, instructions=instructions, known=known, structured=structured)
    else:
        builtin.extract(window, findings)
    screening.screen(window, findings)
