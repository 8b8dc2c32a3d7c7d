"""Assembles an agent's next prompt from a session's messages, its summary and its participant's memories."""

import math
from dataclasses import dataclass, field

from django.db.models import QuerySet

from memories import queries as memory_queries
from memories.models import Memory, Summary
from recall.context import audience, selection
from recall.context.message_groups import (
    Message,
    MessageGroup,
    estimate_tokens,
    group_messages,
    message_tokens,
    without_trace,
)
from recall.search import engine
from recall.search.scope import EVENT, MEMORY, Filters
from sessions.models import Aside, Event, Session
from spaces.models import ContextStrategy, SaveMode

MAX_LIMIT = 1000
_MAX_MEMORIES = 20
_MAX_HITS = 10
_MAX_EVENTS = 5000
_EXCHANGE_REACH = 30
_BUDGET_SHARE = 0.25  # Of the budget, at most, for memories, and again for the summary.
_MIN_SIMILARITY = 0.3  # Cosine below which a message with none of the query's words is no match.


@dataclass
class Context:
    """What was chosen for a prompt, and the search hits that explain why."""

    strategy: str
    query: str
    groups: list[MessageGroup] = field(default_factory=list)
    memories: list[Memory] = field(default_factory=list)
    summary: Summary | None = None
    notice: str | None = None
    hits: dict[object, engine.Hit] = field(default_factory=dict)  # By event or memory id: why it was chosen.

    @property
    def messages(self) -> list[Message]:
        """The chosen messages in OpenAI's chat format."""
        used: set[str] = set()
        return [message for group in self.groups for message in group.chat(used)]

    @property
    def events(self) -> list[Event]:
        return list(dict.fromkeys(event for group in self.groups for event in group.events))

    @property
    def tokens(self) -> int:
        """The estimated size of the messages, memories and summary together."""
        texts = [*(memory.content for memory in self.memories), self.summary.text if self.summary else ""]
        return sum(map(estimate_tokens, texts)) + sum(map(message_tokens, self.messages))


def assemble(
    session: Session,
    *,
    strategy: str | None = None,
    query: str | None = None,
    limit: int | None = None,
    max_tokens: int | None = None,
    save_mode: str | None = None,
) -> Context:
    """Choose the messages, memories and summary that fit `limit` messages and `max_tokens`.

    An option that is None comes from the space's settings. The query is by default the user's last message.
    """
    space = session.space
    budget = max_tokens or math.inf
    limit = limit or space.context_limit
    with_trace = (save_mode or space.context_save_mode) == SaveMode.FULL
    last = _live_events(session).filter(role="user").order_by("-sequence").first()
    query = (query or "").strip()
    if not query and last:
        query = last.text[:2000]
    context = Context(strategy or space.context_strategy, query)

    wants_relevant = context.strategy != ContextStrategy.ALL and context.query
    relevant = _relevant_exchanges(session, context, with_trace) if wants_relevant else []
    wants_newest = context.strategy != ContextStrategy.RELEVANT and space.short_term_memory
    newest = _newest_groups(session, limit, with_trace) if wants_newest else []
    if space.long_term_memory:
        for memory in _memories(session, last, context):
            if context.tokens + estimate_tokens(memory.content) <= budget * _BUDGET_SHARE:
                context.memories.append(memory)
    summary, is_stale = memory_queries.summary_of(session) if space.short_term_memory else (None, False)
    if summary and summary.text and not is_stale and estimate_tokens(summary.text) <= budget * _BUDGET_SHARE:
        context.summary = summary
    context.groups = selection.select(newest, relevant, limit=limit, budget=budget - context.tokens)
    return context


def _live_events(session: Session) -> QuerySet[Event]:
    live = session.events.filter(deleted=False, sequence__lt=session.next_sequence)
    return live.exclude(aside=Aside.BRANCH).defer("clipped_json")


def _groups_of(events: list[Event], with_trace: bool) -> list[MessageGroup]:
    groups = group_messages(sorted(events, key=lambda event: event.sequence))
    return groups if with_trace else without_trace(groups)


def _newest_groups(session: Session, limit: int, with_trace: bool) -> list[MessageGroup]:
    """Return the newest message groups: enough to fill `limit`, and reaching back to a user's message."""
    events: list[Event] = []
    newest_first = _live_events(session).defer("text").order_by("-sequence")
    while True:
        wanted = max(limit + 10, len(events))
        older = newest_first.filter(sequence__lt=events[-1].sequence) if events else newest_first
        more = list(older[:wanted])
        events += more
        groups = _groups_of(events, with_trace)
        enough = sum(len(group.chat()) for group in groups) > limit
        if len(more) < wanted or len(events) >= _MAX_EVENTS or enough:
            break
    # In a long tool loop, the question is further back.
    if groups and not any(group.role == "user" for group in groups):
        question = newest_first.filter(role="user", sequence__lt=events[-1].sequence).first()
        groups = _groups_of([question] if question else [], with_trace) + groups
    return groups


def _relevant_exchanges(session: Session, context: Context, with_trace: bool) -> list[list[MessageGroup]]:
    """Search the session, and return each hit with the question that it answers, or with its answer."""
    results = engine.search(session.space, context.query, Filters(kinds=(EVENT,), session=session), limit=_MAX_HITS)
    context.notice = results.notice
    exchanges = []
    for hit in results.hits:
        event = hit.original.event
        if event is None or not (hit.scored.bm25 or (hit.scored.similarity or 0) >= _MIN_SIMILARITY):
            continue
        earlier = _live_events(session).filter(role="user", sequence__lte=event.sequence).order_by("-sequence")
        if (question := earlier.first()) is None:
            continue
        reach = (max(question.sequence, event.sequence - _EXCHANGE_REACH), event.sequence + _EXCHANGE_REACH)
        groups = _groups_of(
            list({question, *_live_events(session).filter(sequence__range=reach).defer("text")}), with_trace
        )
        if not groups or groups[0].sequence != question.sequence:
            continue
        end = next((index for index, group in enumerate(groups) if index and group.role == "user"), len(groups))
        hit_groups = [group for group in groups[1:end] if event in group.events]
        context.hits[event.id] = hit
        # The exchange's last word is its answer. If there is no room for that too, the hit alone will do.
        exchanges += [[groups[0], *hit_groups, groups[end - 1]], [groups[0], *hit_groups]]
    return exchanges


def _memories(session: Session, last: Event | None, context: Context) -> list[Memory]:
    """Return the memories of the person being answered: the pinned, those that match the query, then the newest."""
    theirs = Memory.objects.filter(
        memory_queries.not_expired(), audience.memories_for(session, last), space=session.space
    )
    ordered = list(memory_queries.in_state(theirs, "active").order_by("-pinned", "-said_at", "id")[:_MAX_MEMORIES])
    if len(ordered) > 1 and context.query:
        filters = Filters(kinds=(MEMORY,), memories=theirs)
        hits = engine.search(session.space, context.query, filters, limit=_MAX_MEMORIES).hits
        context.hits |= {hit.passage.memory_id: hit for hit in hits}
        found = [hit.original.memory for hit in hits if hit.original.memory]
        ordered = list(dict.fromkeys([*(each for each in ordered if each.pinned), *found, *ordered]))
    return ordered[:_MAX_MEMORIES]
