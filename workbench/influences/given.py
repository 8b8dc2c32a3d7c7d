"""Reads from the recall log what the agent was given for one reply."""

from dataclasses import dataclass, field
from datetime import timedelta
from uuid import UUID

from django.db.models import Q

from recall.models import Recall
from sessions.models import participant_hash
from workbench.influences.moment import Moment

# A search that names no session counts for a reply that was stored at most this much later.
SEARCH_REACH = timedelta(minutes=15)
_MAX_CALLS = 20
_MAX_ITEMS = 200  # Of events, and again of memories.
_MAX_SEARCHES_READ = 2_000  # Of the whole space's, in that time.


@dataclass(frozen=True)
class Delivery:
    """One version of an event or a memory, and the logged call that returned it."""

    version: int
    call: Recall
    names_session: bool  # False if only its time and its person tie the call to the reply.


@dataclass
class Given:
    """What the calls of one turn returned, by the id of each event and memory."""

    calls: list[Recall] = field(default_factory=list)
    context: Recall | None = None  # The last context call among them.
    events: dict[UUID, Delivery] = field(default_factory=dict)
    memories: dict[UUID, Delivery] = field(default_factory=dict)
    is_cut: bool = False


def people_of(moment: Moment) -> set[str]:
    """Return the ids under which a search may name the person who is being answered."""
    question = moment.question
    person = question.emitter_id if question and question.emitter_type == "user" else None
    return {person} if person and moment.session.guests else {moment.session.participant, person or ""} - {""}


def given_for(moment: Moment) -> Given:
    """Return what was logged between the reply before the question and this one. The latest call counts."""
    session = moment.session
    own = Recall.objects.filter(session=session, position__range=(moment.previous_sequence + 1, moment.sequence))
    calls = [*own.order_by("-position", "-id")[: _MAX_CALLS + 1], *_searches_before(moment)]
    given = Given(calls[:_MAX_CALLS], is_cut=len(calls) > _MAX_CALLS)
    given.context = next((call for call in given.calls if call.kind == "context"), None)
    for call in given.calls:
        names_session = call.session_id == session.id
        events = list(zip(call.event_ids, call.event_versions, strict=True))
        memories = list(zip(call.memory_ids, call.memory_versions, strict=True))
        for deliveries, items in ((given.events, events), (given.memories, memories)):
            for key, version in items:
                deliveries.setdefault(key, Delivery(version, call, names_session))
    return given


def ids_to_read(deliveries: dict[UUID, Delivery], given: Given) -> list[UUID]:
    """Return as many of the ids as are read, and note in `given` if that is not all."""
    given.is_cut = given.is_cut or len(deliveries) > _MAX_ITEMS
    return list(deliveries)[:_MAX_ITEMS]


def _searches_before(moment: Moment) -> list[Recall]:
    """Return the turn's searches that do not name the session, and that were for this person or for anyone."""
    since = max(filter(None, [moment.at - SEARCH_REACH, moment.previous_at]))
    recent = Recall.objects.filter(space=moment.session.space_id, at__range=(since, moment.at)).order_by("-at")
    about = Q(participant_hash__in=[participant_hash(each) for each in people_of(moment)]) | Q(participant_hash=None)
    searches = Recall.objects.filter(about, id__in=recent.values("id")[:_MAX_SEARCHES_READ], kind="search")
    searches = searches.filter(session__deleted_at=None).exclude(session=moment.session)
    return list(searches.order_by("participant_hash", "-at")[:_MAX_CALLS])
