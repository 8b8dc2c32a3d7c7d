"""Lists, searches and presents MemMachine's episodes, which are our events."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.db.models import F, QuerySet

from connectors.protocols.base import shorten_id, user_of
from connectors.protocols.memmachine import conditions
from connectors.protocols.memmachine.conditions import SESSION, USER
from connectors.protocols.memmachine.grammar import Node
from connectors.protocols.memmachine.models import PROTOCOL, SEMANTIC_ONLY
from memories.queries import summary_of
from memoryui.lib.times import to_wire
from recall.search import engine
from recall.search.scope import EVENT, Filters
from sessions.filters import lookup
from sessions.models import FORK, Event, Session
from spaces.models import Space

_RECENT_SESSIONS = 50  # Short-term memory looks at no more than these.


def present(event: Event) -> dict[str, Any]:
    """Return an event as MemMachine's API shows an episode."""
    body = event.body
    session = event.session
    has_producer = isinstance(body.get("producer"), str)
    metadata = dict(body["metadata"]) if isinstance(body.get("metadata"), dict) else {}
    ids = {
        USER: user_of(session.participant),
        SESSION: str(session.id) if session.outside_id is None else session.outside_id,
    }
    metadata |= {key: value for key, value in ids.items() if value and shorten_id(str(metadata.get(key))) != value}
    role = body.get("role", "") if has_producer else event.role
    receiver = has_producer and body.get("produced_for")
    return {
        "uid": str(event.id),
        "content": body["content"] if isinstance(body.get("content"), str) else event.text,
        "producer_id": body["producer"] if has_producer else event.speaker or event.emitter_type,
        "producer_role": role if isinstance(role, str) else event.role,
        **({"produced_for_id": receiver} if receiver and isinstance(receiver, str) else {}),
        "episode_type": "message",
        "created_at": to_wire(event.occurred_at),
        **({"metadata": metadata} if metadata or session.protocol != PROTOCOL else {}),
    }


def live_sessions(space: Space) -> QuerySet[Session]:
    """Return a space's live sessions, without forks, whose copies would show every episode twice."""
    return Session.objects.filter(space=space, deleted_at=None).exclude(protocol=FORK)


@dataclass(frozen=True)
class EpisodeSelection:
    """The episodes of a project that pass a filter."""

    space: Space
    tree: Node | None
    session_key: str

    @cached_property
    def users(self) -> set[str] | None:
        """The only participants that the filter lets through, or None if it may let any through."""
        return conditions.allowed_values(self.tree, USER)

    @cached_property
    def sessions(self) -> QuerySet[Session]:
        """The sessions that can hold a matching episode, and perhaps more."""
        found = live_sessions(self.space)
        return found if self.users is None else found.filter(lookup.with_any_participant(self.space.id, [*self.users]))

    @cached_property
    def passing(self) -> QuerySet[Event]:
        """The events that pass the filter, in any space. Narrow them by `sessions`."""
        return Event.objects.filter(conditions.condition(self.tree, self.session_key), deleted=False)

    @property
    def findable(self) -> QuerySet[Event]:
        """Those of `passing` that a search may return as episodes."""
        return self.passing.exclude(type=SEMANTIC_ONLY).select_related("session")

    def page(self, start: int, size: int) -> list[Event]:
        """Return a page of episodes, oldest first. Ids rise in the order of writing, which settles equal times."""
        in_order = self.passing.filter(session__in=self.sessions).order_by("occurred_at", "id")
        ids = list(in_order.values_list("id", flat=True)[start : start + size])
        return list(Event.objects.filter(id__in=ids).select_related("session").order_by("occurred_at", "id"))

    def short_term(self, count: int) -> tuple[list[Event], list[str]]:
        """Return the newest episodes that are still in their session's window, and those sessions' summaries."""
        if not self.space.short_term_memory:
            return [], []
        recent = self.sessions.order_by("-active_at")
        if conditions.allowed_values(self.tree, SESSION) is None:
            recent = recent[:_RECENT_SESSIONS]
        in_window = {"sequence__gte": F("session__next_sequence") - self.space.window_size}
        newest = self.findable.filter(session__in=recent.values("id"), **in_window).order_by("-occurred_at", "-id")
        events = list(newest[:count])[::-1]
        summaries = map(self._summary, dict.fromkeys(event.session for event in events))
        return events, [text for text in summaries if text]

    def _summary(self, session: Session) -> str | None:
        """Return a session's current summary, but only if the filter lets through every event in it."""
        summary, is_stale = summary_of(session)
        if summary is None or is_stale:
            return None
        covered = {"session": session, "sequence__lt": summary.next_sequence, "deleted": False}
        is_whole = self.passing.filter(**covered).count() == Event.objects.filter(**covered).count()
        return summary.text if is_whole else None

    def long_term(self, query: str, count: int, expand: int, threshold: float | None) -> list[tuple[Event, float]]:
        """Search the episodes, and return each with its score, best first.

        With `expand`, each hit brings that many neighbours, which count toward `count`, and the order is by time.
        """
        within = Filters(kinds=(EVENT,), sessions=self.sessions, events=self.findable)
        results = engine.search(self.space, query, within, limit=count)
        chosen: dict[Any, float] = {}
        for hit, score in zip(results.hits, results.monotonic_closeness(), strict=True):
            if hit.original.event and len(chosen) < count and (threshold is None or score >= threshold):
                context = self._with_neighbours(hit.original.event, min(max(expand, 0), count - 1))
                unseen = [key for key in context if key not in chosen]
                chosen |= dict.fromkeys(unseen[: count - len(chosen)], score)
        events = Event.objects.select_related("session").in_bulk(chosen)
        found = [(events[key], score) for key, score in chosen.items() if key in events]
        return sorted(found, key=lambda each: (each[0].occurred_at, each[0].id)) if expand > 0 else found

    def _with_neighbours(self, hit: Event, size: int) -> list[Any]:
        """Return the ids of a hit and its neighbours, nearest first. A third of the neighbours come before it."""
        if not size:
            return [hit.id]
        near = self.findable.filter(session=hit.session_id).values_list("id", flat=True)
        before = near.filter(sequence__lt=hit.sequence).order_by("-sequence")[: size // 3]
        after = near.filter(sequence__gt=hit.sequence).order_by("sequence")[: size - size // 3]
        distances = [(n + 0.5, key) for n, key in enumerate(before)] + [(n, key) for n, key in enumerate(after)]
        return [hit.id, *(key for _, key in sorted(distances))]
