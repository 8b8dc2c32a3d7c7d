"""An agent's next prompt: messages from one session, its summary, and its participant's memories."""

import math
from dataclasses import dataclass, field

from django.db.models import QuerySet

from memories import queries as memory_queries
from memories.models import Memory, Summary
from recall.context import audience, selection
from recall.context.units import Message, MessageGroup, message_tokens, tokens_in, units_of, without_trace
from recall.search import engine
from recall.search.scope import EVENT, MEMORY, Filters
from sessions.models import Aside, Event, Session
from spaces.models import ContextStrategy, SaveMode

MAX_LIMIT = 1000
_MAX_MEMORIES = 20
_MAX_HITS = 10
_MAX_EVENTS = 5000
_EXCHANGE_REACH = 30
_SHARE = 0.25  # Of the budget, at most, for memories, and again for the summary.
_ALIKE = 0.3  # Cosine below which a message with none of the query's words is no match.


@dataclass
class Context:
    strategy: str
    query: str
    units: list[MessageGroup] = field(default_factory=list)
    memories: list[Memory] = field(default_factory=list)
    summary: Summary | None = None
    notice: str | None = None
    hits: dict[object, engine.Hit] = field(default_factory=dict)  # By event or memory id: why it was chosen.

    @property
    def messages(self) -> list[Message]:
        used: set[str] = set()
        return [message for unit in self.units for message in unit.chat(used)]

    @property
    def events(self) -> list[Event]:
        return list(dict.fromkeys(event for unit in self.units for event in unit.events))

    @property
    def tokens(self) -> int:
        texts = [*(memory.content for memory in self.memories), self.summary.text if self.summary else ""]
        return sum(map(tokens_in, texts)) + sum(map(message_tokens, self.messages))


def assemble(
    session: Session,
    *,
    strategy: str | None = None,
    query: str | None = None,
    limit: int | None = None,
    max_tokens: int | None = None,
    save_mode: str | None = None,
) -> Context:
    """What is None comes from the space's settings. The query is by default the user's last message."""
    space = session.space
    budget = max_tokens or math.inf
    limit = limit or space.context_limit
    trace = (save_mode or space.context_save_mode) == SaveMode.FULL
    last = _events(session).filter(role="user").order_by("-sequence").first()
    context = Context(strategy or space.context_strategy, (query or "").strip() or (last.text[:2000] if last else ""))

    relevant = _relevant(session, context, trace) if context.strategy != ContextStrategy.ALL and context.query else []
    wants_newest = context.strategy != ContextStrategy.RELEVANT and space.short_term_memory
    newest = _newest(session, limit, trace) if wants_newest else []
    if space.long_term_memory:
        for memory in _memories(session, last, context):
            if context.tokens + tokens_in(memory.content) <= budget * _SHARE:
                context.memories.append(memory)
    summary, is_stale = memory_queries.summary_of(session) if space.short_term_memory else (None, False)
    if summary and summary.text and not is_stale and tokens_in(summary.text) <= budget * _SHARE:
        context.summary = summary
    context.units = selection.select(newest, relevant, limit=limit, budget=budget - context.tokens)
    return context


def _events(session: Session) -> QuerySet[Event]:
    live = session.events.filter(deleted=False, sequence__lt=session.next_sequence)
    return live.exclude(aside=Aside.BRANCH).defer("clipped_json")


def _units(events: list[Event], trace: bool) -> list[MessageGroup]:
    units = units_of(sorted(events, key=lambda event: event.sequence))
    return units if trace else without_trace(units)


def _newest(session: Session, limit: int, trace: bool) -> list[MessageGroup]:
    """Enough to fill `limit`, and reaching back to a user's message."""
    events: list[Event] = []
    newest_first = _events(session).defer("text").order_by("-sequence")
    while True:
        wanted = max(limit + 10, len(events))
        more = list((newest_first.filter(sequence__lt=events[-1].sequence) if events else newest_first)[:wanted])
        units = _units(events := events + more, trace)
        enough = sum(len(unit.chat()) for unit in units) > limit
        if len(more) < wanted or len(events) >= _MAX_EVENTS or enough:
            break
    if units and not any(unit.role == "user" for unit in units):  # A long tool loop: its question is further back.
        question = newest_first.filter(role="user", sequence__lt=events[-1].sequence).first()
        units = _units([question] if question else [], trace) + units
    return units


def _relevant(session: Session, context: Context, trace: bool) -> list[list[MessageGroup]]:
    """Each hit with the question that it answers, or with its answer."""
    results = engine.search(session.space, context.query, Filters(kinds=(EVENT,), session=session), limit=_MAX_HITS)
    context.notice = results.notice
    groups = []
    for hit in results.hits:
        event = hit.original.event
        if event is None or not (hit.scored.bm25 or (hit.scored.similarity or 0) >= _ALIKE):
            continue
        earlier = _events(session).filter(role="user", sequence__lte=event.sequence).order_by("-sequence")
        if (question := earlier.first()) is None:
            continue
        reach = (max(question.sequence, event.sequence - _EXCHANGE_REACH), event.sequence + _EXCHANGE_REACH)
        units = _units(list({question, *_events(session).filter(sequence__range=reach).defer("text")}), trace)
        if not units or units[0].sequence != question.sequence:
            continue
        end = next((index for index, unit in enumerate(units) if index and unit.role == "user"), len(units))
        own = [unit for unit in units[1:end] if event in unit.events]
        context.hits[event.id] = hit
        # The exchange's last word is its answer. If there is no room for that too, the hit alone will do.
        groups += [[units[0], *own, units[end - 1]], [units[0], *own]]
    return groups


def _memories(session: Session, last: Event | None, context: Context) -> list[Memory]:
    """The pinned, then those that bear on the query, then the newest. Only those of the person being answered."""
    theirs = Memory.objects.filter(memory_queries.in_date(), audience.memories_for(session, last), space=session.space)
    ordered = list(memory_queries.in_state(theirs, "active").order_by("-pinned", "-said_at", "id")[:_MAX_MEMORIES])
    if len(ordered) > 1 and context.query:
        filters = Filters(kinds=(MEMORY,), memories=theirs)
        hits = engine.search(session.space, context.query, filters, limit=_MAX_MEMORIES).hits
        context.hits |= {hit.passage.memory_id: hit for hit in hits}
        found = [hit.original.memory for hit in hits if hit.original.memory]
        ordered = list(dict.fromkeys([*(each for each in ordered if each.pinned), *found, *ordered]))
    return ordered[:_MAX_MEMORIES]
