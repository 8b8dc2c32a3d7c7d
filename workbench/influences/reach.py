"""Lists the replies that were given a version of a memory which no longer stands."""

from dataclasses import dataclass
from typing import Any

from recall.models import Recall
from recall.queries import recalls_of
from sessions.filters import lookup
from sessions.models import Event, Session
from workbench.influences.given import SEARCH_REACH
from workbench.influences.moment import position_at, with_first_writing

MAX_CALLS = 20
_CALLS_READ = 500
_MAX_SESSIONS = 3  # Of the person's that were open at the time of a search which names none.
_REPLY_REACH = 30  # How many events after a call its reply may stand.
_RETIRED = ("rejected", "superseded", "stale")


@dataclass(frozen=True)
class Use:
    """A logged call that returned the memory, and the reply that followed it, if one is stored."""

    call: Recall
    version: int
    reply: Event | None

    @property
    def is_inferred(self) -> bool:
        """Whether only the time and the person tie the reply to the call."""
        return self.reply is not None and self.reply.session_id != self.call.session_id


@dataclass(frozen=True)
class Reach:
    uses: list[Use]  # Newest first.
    is_cut: bool


def has_wrong_version(memory: Any) -> bool:
    """Whether a memory was retired, or had another text before a person corrected it."""
    return memory.state in _RETIRED or (memory.corrected and memory.revisions.exclude(content=memory.content).exists())


def reach_of(memory: Any) -> Reach:
    """Return the latest uses of a memory's earlier texts or, if it has been retired, of any of its versions."""
    wrong = memory.revisions.all()
    calls = recalls_of(memory.space).filter(memory_ids__contains=[memory.id])
    if memory.state not in _RETIRED:
        wrong = wrong.exclude(content=memory.content)
        last_wrong = wrong.order_by("-version").values_list("version", flat=True).first() or 0
        # A call is logged a moment after it has read the memory, so a little later counts too.
        corrected_at = memory.revisions.filter(version__gt=last_wrong).earliest("version").written_at
        calls = calls.filter(at__lte=corrected_at + SEARCH_REACH)
    versions = set(wrong.values_list("version", flat=True))
    read = list(calls.defer("event_ids", "event_versions")[:_CALLS_READ])
    given = [(call, call.memory_versions[call.memory_ids.index(memory.id)]) for call in read]
    given = [(call, version) for call, version in given if version in versions]
    uses: dict[object, Use] = {}
    for call, version in given[:MAX_CALLS]:
        reply = _reply_after(call, memory)
        uses.setdefault(reply or call, Use(call, version, reply))
    return Reach(list(uses.values()), is_cut=len(given) > MAX_CALLS or len(read) == _CALLS_READ)


def _reply_after(call: Recall, memory: Any) -> Event | None:
    """Return the reply that a call was made for: the next in its session, or else the next to that person."""
    if call.session and call.kind == "context":
        return _next_reply(call.session, call.position or 0)
    until = call.at + SEARCH_REACH
    theirs = memory.space.session_set.filter(
        lookup.with_any_participant(memory.space_id, [memory.participant]),
        deleted_at=None,
        active_at__gte=call.at,
        created_at__lte=until,
    )
    sessions = [call.session] if call.session else []
    sessions += theirs.order_by("active_at")[:_MAX_SESSIONS]
    replies = [_next_reply(session, position_at(session, call.at)) for session in sessions]
    timely = [each for each in replies if each and each.first_written_at <= until]
    return min(timely, key=lambda each: (each.session_id != call.session_id, each.first_written_at), default=None)


def _next_reply(session: Session, start: int) -> Any:
    """Return the first reply in words from event `start` on, or else the first that only calls a tool."""
    following = session.events.filter(role="assistant", sequence__range=(start, start + _REPLY_REACH))
    replies = with_first_writing(following).defer("body_json", "clipped_json").order_by("sequence")
    reply = replies.exclude(text="").first() or replies.first()
    return None if reply is None or reply.deleted else reply
