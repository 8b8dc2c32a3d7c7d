"""Reads the parts of a session that a prompt may draw on, and accounts for the events that it then leaves out."""

import math
from collections.abc import Iterable

from django.db.models import Q, QuerySet

from memories import queries as memory_queries
from memories.models import Summary
from recall.context import omissions
from recall.context.message_groups import MessageGroup, group_messages, without_trace
from recall.context.omissions import Omission, Reason
from sessions.models import Aside, Event, Session

_MAX_EVENTS = 5000
_MAX_UNREAD_LISTED = 200
# What is left out for these reasons was never part of a prompt, so nothing was signed over it.
_NEVER_SENT = (Reason.NOT_A_MESSAGE, Reason.BRANCH, Reason.STALE_REASONING)


class SessionReader:
    """Gives a session's events as message groups, and remembers what it has read.

    It reads the whole session as it is now. `recall.context.earlier` has the readers that stop before a reply.
    """

    def __init__(self, session: Session, *, with_trace: bool, is_native: bool) -> None:
        self.session = session
        self.with_trace = with_trace
        self.is_native = is_native
        self.event_count = session.event_count  # Of those that it can read, at most.
        self.offered: list[MessageGroup] = []
        self._read: dict[int, Event] = {}
        self._grouped: set[int] = set()

    def _undeleted(self) -> QuerySet[Event]:
        return self.session.events.filter(deleted=False, sequence__lt=self.session.next_sequence)

    def live_events(self) -> QuerySet[Event]:
        return self._undeleted().exclude(aside=Aside.BRANCH).defer("clipped_json")

    def load(self, events: QuerySet[Event]) -> list[Event]:
        """Fetch some of `live_events`."""
        return list(events)

    def last_question(self) -> Event | None:
        """Return the newest message under the user's role."""
        return next(iter(self.load(self.live_events().filter(role="user").order_by("-sequence")[:1])), None)

    def searched_events(self) -> QuerySet[Event] | None:
        """Return the events that a search may find, or None for all of the session's."""
        return None

    def memory_condition(self) -> Q:
        """Return a further condition for the memories that a prompt may take."""
        return Q()

    def summary(self) -> Summary | None:
        """Return the session's summary, unless it is stale."""
        summary, is_stale = memory_queries.summary_of(self.session)
        return None if is_stale else summary

    def required_groups(self, limit: int) -> list[MessageGroup]:
        """Return the groups that a prompt takes even if its settings ask for none of the newest."""
        return []

    def _trace_removed(self, groups: list[MessageGroup]) -> list[MessageGroup]:
        return without_trace(groups)

    def groups_of(self, events: Iterable[Event]) -> list[MessageGroup]:
        """Return the groups of some events that a prompt may take."""
        ordered = sorted(events, key=lambda event: event.sequence)
        groups = group_messages(ordered, native=self.is_native)
        self._read |= {event.sequence: event for event in ordered}
        self._grouped |= _sequences_in(groups)
        groups = groups if self.with_trace else self._trace_removed(groups)
        self.offered += groups
        return groups

    def newest_groups(self, limit: int) -> list[MessageGroup]:
        """Return the newest message groups: enough to fill `limit`, and reaching back to a user's message."""
        events: list[Event] = []
        newest_first = self.live_events().defer("text").order_by("-sequence")
        while True:
            wanted = max(limit + 10, len(events))
            older = newest_first.filter(sequence__lt=events[-1].sequence) if events else newest_first
            more = self.load(older[:wanted])
            events += more
            groups = self.groups_of(events)
            enough = sum(group.size[0] for group in groups) > limit
            if len(more) < wanted or len(events) >= _MAX_EVENTS or enough:
                break
        # In a long tool loop, the question is further back.
        if groups and not any(group.role == "user" for group in groups):
            question = self.load(newest_first.filter(role="user", sequence__lt=events[-1].sequence)[:1])
            groups = self.groups_of(question) + groups
        return groups

    def left_out(self, chosen: list[MessageGroup], why_unchosen: Reason) -> list[Omission]:
        """Return the events of which the `chosen` groups hold nothing. Deleted events are not listed."""
        found = self._unread(why_unchosen)
        cuts = {each.last_sequence for each in found if each.reason != Reason.BRANCH}
        questions = [group.sequence for group in self.offered if group.role == "user"]
        first_question = min(questions, default=math.inf)
        opens_the_session = all(cut > first_question for cut in cuts)
        offered = _sequences_in(self.offered)
        for sequence in sorted(self._read.keys() - _sequences_in(chosen)):
            if sequence not in self._grouped:
                reason = omissions.why_ungrouped(self._read[sequence])
                if reason == Reason.RESULT_WITHOUT_CALL and sequence - 1 in cuts:  # Its call may not have been read.
                    reason = why_unchosen
                    cuts.add(sequence)
            elif sequence < first_question and opens_the_session:
                reason = Reason.BEFORE_FIRST_QUESTION
            else:
                reason = why_unchosen if sequence in offered else Reason.SAVE_MODE
            found.append(Omission.of(sequence, reason))
        return found

    def _unread(self, why_unchosen: Reason) -> list[Omission]:
        """List the newest unread events one by one, and those before them as stretches, which takes no reading."""
        if len(self._read) >= self.event_count:
            return []
        unread = self._undeleted().exclude(sequence__in=self._read).order_by("-sequence")
        newest = list(unread.values_list("sequence", "aside")[:_MAX_UNREAD_LISTED])
        found = [
            Omission.of(sequence, Reason.BRANCH if aside == Aside.BRANCH else why_unchosen)
            for sequence, aside in newest
        ]
        if len(newest) == _MAX_UNREAD_LISTED:
            oldest_listed = newest[-1][0]
            start = 0
            for end in [*sorted(each for each in self._read if each < oldest_listed), oldest_listed]:
                if start < end:
                    found.append(Omission(start, end - 1, why_unchosen))
                start = end + 1
        return found

    def first_gap(self, omitted: list[Omission]) -> float:
        """Return the number of the first event at which the prompt differs from what the agent itself would send.

        A leading system prompt makes no gap, because the agent adds that itself.
        """
        gaps = [event.sequence for event in self._read.values() if event.aside == Aside.TRIMMED]
        for each in omitted:
            is_system_prompt = (
                each.reason == Reason.BEFORE_FIRST_QUESTION and self._read[each.sequence].role == "system"
            )
            is_unneeded = each.reason == Reason.REASONING and each.is_partial
            if each.reason not in _NEVER_SENT and not is_system_prompt and not is_unneeded:
                gaps.append(each.sequence)
        return min(gaps, default=math.inf)


def _sequences_in(groups: list[MessageGroup]) -> set[int]:
    return {event.sequence for group in groups for event in group.events}
