"""Readers that stop before one of a session's replies, and give what precedes it as it is now or as it was."""

from datetime import datetime

from django.db.models import Exists, OuterRef, Q, QuerySet

from memories.models import Source, Summary
from recall.context.message_groups import MessageGroup, group_messages, without_trace
from recall.context.reading import SessionReader
from sessions.models import Aside, Event, Session
from sessions.queries import as_of
from spaces.models import SaveMode

_OPENING_EVENTS = 20  # A session's system prompt is looked for among this many of its first events.
_MAX_BRANCH = 200


class ReaderBefore(SessionReader):
    """Reads what precedes a reply, as it is now.

    The exchange that the reply belongs to is always given with its tool calls, whatever the space's settings say,
    because the agent held those while it answered.
    """

    def __init__(self, session: Session, reply: Event) -> None:
        super().__init__(session, with_trace=session.space.context_save_mode == SaveMode.FULL, is_native=False)
        self.end = reply.sequence
        self.event_count = reply.sequence
        self._branch_start = _branch_start(session, reply)
        self.question = self.last_question()

    def _undeleted(self) -> QuerySet[Event]:
        return self.session.events.filter(deleted=False, sequence__lt=self.end)

    def live_events(self) -> QuerySet[Event]:
        return self._undeleted().exclude(aside=Aside.BRANCH, sequence__lt=self._branch_start).defer("clipped_json")

    def searched_events(self) -> QuerySet[Event]:
        return self.session.events.filter(sequence__lt=self.end)

    def memory_condition(self) -> Q:
        """Leave out the memories that come only from the reply or from later turns, or from their copies in forks."""
        copies = Q(session__forked_from=self.session, session__forked_at__gte=self.end)
        if self.session.forked_from_id and self.end <= (self.session.forked_at or 0):
            copies |= Q(session=self.session.forked_from_id)
        is_later = (Q(session=self.session) | copies) & Q(sequence__gte=self.end)
        sources = Source.objects.filter(memory=OuterRef("pk"))
        return Q(~Exists(sources.filter(is_later))) | Q(Exists(sources.exclude(is_later)))

    def summary(self) -> Summary | None:
        summary = super().summary()
        return summary if summary and summary.next_sequence <= self.end else None

    def required_groups(self, limit: int) -> list[MessageGroup]:
        if self.question is None:
            return []
        return [group for group in self.newest_groups(limit) if group.sequence >= self.question.sequence]

    def _trace_removed(self, groups: list[MessageGroup]) -> list[MessageGroup]:
        start = self.question.sequence if self.question else self.end
        earlier = [group for group in groups if group.sequence < start]
        return without_trace(earlier) + groups[len(earlier) :]

    def system_prompts(self) -> list[MessageGroup]:
        """Return the system's messages before the first question. A context lacks them, since an agent adds its own."""
        opening = self.load(self.live_events().filter(sequence__lt=_OPENING_EVENTS).order_by("sequence"))
        prompts = []
        for group in group_messages(opening):
            if group.role == "user":
                break
            if group.role == "system":
                prompts.append(group)
        return prompts


class ReaderAsOf(ReaderBefore):
    """Reads what precedes a reply as it was stored at the time `at`.

    Old summaries are not kept, so it gives one only if its caller sets `summary_then`.
    """

    def __init__(self, session: Session, reply: Event, at: datetime) -> None:
        self.at = at
        self.summary_then: Summary | None = None
        super().__init__(session, reply)

    def _undeleted(self) -> QuerySet[Event]:
        return as_of.events_as_of(self.session, self.at).filter(sequence__lt=self.end)

    def load(self, events: QuerySet[Event]) -> list[Event]:
        return as_of.with_old_content(events)

    def summary(self) -> Summary | None:
        return self.summary_then


def _branch_start(session: Session, reply: Event) -> int:
    """Return the number from which events on another branch count, because the reply is on that branch too."""
    start = reply.sequence
    if reply.aside != Aside.BRANCH:
        return start
    earlier = session.events.filter(sequence__lt=reply.sequence).order_by("-sequence")
    for sequence, aside, role in earlier.values_list("sequence", "aside", "role")[:_MAX_BRANCH]:
        if aside != Aside.BRANCH:
            break
        if role != "assistant":  # An assistant's message alone is another attempt at the same reply.
            start = sequence - 1 if role == "tool" else sequence
    return start
