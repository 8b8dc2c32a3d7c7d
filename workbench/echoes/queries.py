"""Finds the echoes of a corrected event, each with its proposed text."""

from dataclasses import dataclass, replace
from typing import Any
from uuid import UUID

from memories.decisions import Wording
from memories.models import Memory, Origin
from memoryui.lib.errors import Invalid
from memoryui.lib.text import is_blank
from sessions.messages import parser
from sessions.messages.parts import ToolCall, ToolResult
from sessions.models import Event, Session
from workbench.echoes import passages, values
from workbench.echoes.corrections import Correction, correction_of
from workbench.echoes.passages import Passage
from workbench.echoes.places import Place, Places
from workbench.echoes.proposals import Proposer
from workbench.echoes.removals import PLACEHOLDER

MAX_ECHOES = 100
_BETWEEN_PASSAGES = "\n\n"


@dataclass(frozen=True)
class Echo:
    """An event or a memory that repeats removed words."""

    item: Event | Memory
    place: Place
    passages: list[Passage]
    deletes: bool = False  # It is a fork's copy of a deleted event, and goes the same way.

    @property
    def id(self) -> UUID:
        return self.item.id

    @property
    def event(self) -> Event | None:
        return self.item if isinstance(self.item, Event) else None

    @property
    def group(self) -> UUID | None:
        """The session that it is in. Memories have none."""
        return self.event.session_id if self.event else None

    @property
    def is_of_a_tool(self) -> bool:
        """Whether it is an event that holds a tool's call or result."""
        parts = parser.read(self.event, self.event.body).parts if self.event else []
        return any(isinstance(part, ToolCall | ToolResult) for part in parts)

    @property
    def label(self) -> str:
        if self.event is None:
            return "Memory"
        if self.event.role == "tool":
            return "Tool result"
        return "Tool call" if self.is_of_a_tool else self.event.role.capitalize()

    @property
    def text(self) -> str:
        return _BETWEEN_PASSAGES.join(each.text for each in self.passages)

    @property
    def proposed(self) -> str:
        return _BETWEEN_PASSAGES.join(each.proposed for each in self.passages)

    def edited(self, texts: list[str]) -> "Echo":
        """Return the echo with a person's text for each passage. Raises Invalid if they cannot stand there."""
        if texts in ([self.proposed], [each.proposed for each in self.passages]):
            return self
        if len(texts) != len(self.passages):
            raise Invalid(f"This echo has {len(self.passages)} passages. Give `texts`, with one text for each.")
        edited = [passage.edited(text) for passage, text in zip(self.passages, texts, strict=True)]
        return replace(self, passages=edited, deletes=False)


@dataclass(frozen=True)
class Echoes:
    """What was found for one correction. `is_cut` means that a limit was reached, so there may be more."""

    correction: Correction
    items: list[Echo]
    is_cut: bool


def find(session: Session, event: Event) -> Echoes:
    """Return the echoes of an event's corrections: the events, session by session, and then the memories."""
    correction = correction_of(event)
    if not correction.removals:
        return Echoes(correction, [], correction.is_cut)
    places = Places(session, correction)
    proposer = Proposer(correction.removals)
    in_events: list[Echo] = []
    for candidate in places.events():
        stretch = places.stretches[candidate.session_id]
        candidate.session = stretch.session
        if echo := _in_event(candidate, stretch.place, correction, proposer):
            in_events.append(echo)
        if len(in_events) > MAX_ECHOES:
            break
    in_events.sort(key=lambda echo: places.position(echo.event) if echo.event else ())
    followed = {event.id, *(echo.id for echo in in_events)}
    memories = [memory for memory in places.memories() if not _follows_one_of(memory, followed)]
    in_memories = [echo for memory in memories if (echo := _in_memory(memory, proposer))]
    # Memories reach every later session, so a long run of events must not push them out of the list.
    shown_memories = in_memories[: max(MAX_ECHOES // 2, MAX_ECHOES - len(in_events))]
    items = in_events[: MAX_ECHOES - len(shown_memories)] + shown_memories
    is_cut = correction.is_cut or places.is_cut or len(items) < len(in_events) + len(in_memories)
    return Echoes(correction, items, is_cut)


def _follows_one_of(memory: Memory, event_ids: set[UUID]) -> bool:
    """Whether a memory is one of these messages kept whole, which its correction rewrites."""
    return memory.origin == Origin.VERBATIM and any(source.event_id in event_ids for source in memory.sources.all())


def _proposed(old_passages: list[Any], proposer: Proposer) -> list[Passage]:
    found = []
    for old in old_passages:
        new = values.rewrite(old, proposer.propose)
        if new is not old:
            is_emptied = isinstance(new, str) and is_blank(new)  # Providers refuse an empty text.
            found.append(Passage(old, PLACEHOLDER if is_emptied else new))
    return found


def _in_event(event: Event, place: Place, correction: Correction, proposer: Proposer) -> Echo | None:
    old = passages.of_event(event)
    is_copy = place == Place.FORK and event.sequence == correction.event.sequence and old in correction.earlier
    if is_copy and old and correction.event.deleted:
        return Echo(event, place, [Passage(each, "") for each in old], deletes=True)
    if is_copy and len(current := passages.of_event(correction.event)) == len(old):
        changed = [Passage(*pair) for pair in zip(old, current, strict=True) if pair[0] != pair[1]]
    else:
        changed = _proposed(old, proposer)
    return Echo(event, place, changed) if changed else None


def _in_memory(memory: Memory, proposer: Proposer) -> Echo | None:
    changed = _proposed(passages.of_memory(Wording.of(memory)), proposer)
    return Echo(memory, Place.MEMORY, changed) if changed else None
