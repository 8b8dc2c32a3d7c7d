"""Gathers the memories and the summary that a reply may have come from, and the messages behind them."""

from collections import defaultdict
from typing import Any
from uuid import UUID

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery

from memories import queries
from memories.models import APPROVED, HELD_ACTIONS, WITHHELD, MemoryRevision, Origin, Source, Status
from memoryui.lib.text import clean
from recall.context import audience
from recall.models import Passage
from recall.queries import summary_changed
from recall.services.indexing import term_id
from sessions.models import Event, Revision
from workbench.influences import events
from workbench.influences.candidates import MEMORY, SUMMARY, Candidate
from workbench.influences.given import Delivery, Given, ids_to_read
from workbench.influences.moment import Moment, with_first_writing
from workbench.influences.ranking import Target

_NEWEST = 100  # Of a person's memories, which are all read. Older ones are read if they match, or have changed since.
_MAX_OLDER = 50
_MAX_CUES = 8
_SOURCES_SHOWN = 3
# The actions of the revisions that take a memory away from agents, and of those that give it back.
_RETIRING = ("superseded", "rejected", "deleted", "merged", WITHHELD)
_RETURNING = ("reinstated", "confirmed", APPROVED)


def gather_memories(moment: Moment, given: Given, target: Target) -> tuple[list[Candidate], bool]:
    """Return the candidates among the memories of the person being answered, and whether some were left unread."""
    theirs = queries.memories_of(moment.session.space).filter(
        audience.memories_for(moment.session, moment.question), created_at__lte=moment.at
    )
    ids = list(theirs.order_by("-said_at").values_list("id", flat=True)[: _NEWEST + 1])
    is_cut = False
    if len(ids) > _NEWEST:
        older, is_cut = _older(theirs, moment, target)
        ids += older
    ids += ids_to_read(given.memories, given)
    memories = list(_with_past(theirs.filter(id__in=ids), moment)) if ids else []
    for memory in memories:
        if delivery := given.memories.get(memory.id):
            memory.version_then = delivery.version
    memories = [each for each in memories if each.id in given.memories or _was_available(each, moment)]
    changed = Q(pk__in=[])
    for memory in memories:
        if memory.version_then != memory.version:
            changed |= Q(memory=memory.id, version=memory.version_then)
    earlier = dict(MemoryRevision.objects.filter(changed).values_list("memory", "content"))
    return [_candidate(each, earlier.get(each.id, each.content), given) for each in memories], is_cut


def _older(theirs: QuerySet[Any], moment: Moment, target: Target) -> tuple[list[UUID], bool]:
    """Return the ids of memories that hold one of the reply's strongest cues or have changed, and if there are more."""
    space_id = moment.session.space_id
    groups = [theirs.filter(updated_at__gt=moment.at).order_by("-updated_at")]
    for cue in target.strongest()[:_MAX_CUES]:
        holding = Passage.objects.filter(memory__isnull=False, terms__contains=[term_id(space_id, cue.key)])
        groups.append(theirs.filter(id__in=holding.values("memory")))
    found = [list(group.values_list("id", flat=True)[: _MAX_OLDER + 1]) for group in groups]
    return [key for ids in found for key in ids], any(len(ids) > _MAX_OLDER for ids in found)


def _with_past(memories: QuerySet[Any], moment: Moment) -> QuerySet[Any]:
    """Annotate memories with their version at the moment, and with what tells whether agents could get them then."""
    revisions = MemoryRevision.objects.filter(memory=OuterRef("pk"))
    before = revisions.filter(written_at__lte=moment.at).order_by("-version")
    outdating = Revision.objects.filter(
        event=OuterRef("event"), version__gt=OuterRef("accepted_version"), written_at__lte=moment.at
    )
    return memories.annotate(
        version_then=Subquery(before.exclude(action__in=HELD_ACTIONS).values("version")[:1]),
        last_turn=Subquery(before.filter(action__in=_RETIRING + _RETURNING).values("action")[:1]),
        was_approved_later=Exists(revisions.filter(action=APPROVED, written_at__gt=moment.at)),
        was_stale=Exists(Source.objects.filter(Exists(outdating), memory=OuterRef("pk"))),
    )


def _was_available(memory: Any, moment: Moment) -> bool:
    """Whether an agent could have been given a memory at the moment."""
    if memory.version_then is None or memory.was_stale or memory.awaits_approval or memory.was_approved_later:
        return False
    if memory.expires_on and memory.expires_on < moment.at.date():
        return False
    if memory.version_then == memory.version:
        return memory.status == Status.KEPT
    return memory.last_turn not in _RETIRING


def _candidate(memory: Any, content: str, given: Given) -> Candidate:
    candidate = Candidate(MEMORY, clean(content), memory.created_at, memory.version_then, memory=memory)
    candidate.delivery = given.memories.get(memory.id)
    # An agent reads its own store without a call that is logged.
    candidate.was_left_out = bool(given.context and not candidate.delivery and memory.origin != Origin.AGENT)
    if content != memory.content:
        candidate.change = "corrected" if memory.corrected else "rewritten"
        candidate.text_now = clean(memory.content)
    if memory.state in ("rejected", "superseded", "stale"):
        candidate.change = memory.state
    return candidate


def gather_summary(moment: Moment, given: Given) -> list[Candidate]:
    """Return the summary that the agent was given, or else the one that the session had then, if we still hold it."""
    session = moment.session
    summary, is_stale = queries.summary_of(session)
    call = next((each for each in given.calls if each.summary_end is not None), None)
    if call is not None:
        is_held = summary and (summary.next_sequence, summary.revision_cursor) == (
            call.summary_end,
            call.summary_cursor,
        )
        text = summary.text if summary and is_held and summary.updated_at <= call.at else None
        candidate = Candidate(SUMMARY, text, call.at, delivery=Delivery(0, call, names_session=True), session=session)
        candidate.covers = call.summary_end or 0
        candidate.change = "stale" if summary_changed(call) else "" if text else "rewritten"
        return [candidate]
    if summary is None or not summary.text or summary.updated_at > moment.at:
        return []
    changes = Revision.objects.filter(
        session=session, id__gt=summary.revision_cursor, event__sequence__lt=summary.next_sequence, version__gt=1
    )
    if is_stale and changes.filter(written_at__lte=moment.at).exists():
        return []
    candidate = Candidate(SUMMARY, summary.text, summary.updated_at, session=session, covers=summary.next_sequence)
    candidate.was_left_out = given.context is not None
    candidate.change = "stale" if is_stale else ""
    return [candidate]


def attach_sources(candidates: list[Candidate], moment: Moment) -> None:
    """Give each memory the messages that it had been made from by then, in the versions that it was made from."""
    by_memory = {each.id: each for each in candidates if each.kind == MEMORY}
    if not by_memory:
        return
    cited: dict[UUID, list[Source]] = defaultdict(list)
    sources = queries.sources().filter(memory__in=by_memory)
    for source in sources.defer("quote")[: len(by_memory) * 50]:
        if not source.is_readable:  # type: ignore[attr-defined]
            by_memory[source.memory_id].has_lost_source = True
        elif len(cited[source.memory_id]) < _SOURCES_SHOWN:
            cited[source.memory_id].append(source)
    versions = {source.event_id: source.version for each in cited.values() for source in each}
    rows = list(with_first_writing(Event.objects.filter(id__in=versions)).filter(first_written_at__lte=moment.at))
    edited = Revision.objects.filter(
        event__in=[each.id for each in rows if each.version > 1], written_at__lte=moment.at
    )
    then = dict(edited.order_by("event", "-version").distinct("event").values_list("event", "version"))
    for event in rows:
        # A source moves on to a later version of its event while the statement stands in it.
        event.version_then = min(versions[event.id], then.get(event.id, 1))
    messages = {each.id: each for each in events.as_candidates(rows, moment.session)}
    for memory_id, own in cited.items():
        by_memory[memory_id].sources = [messages[each.event_id] for each in own if each.event_id in messages]
