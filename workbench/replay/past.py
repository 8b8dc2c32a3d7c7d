"""Works out which memories and which summary an agent had when it wrote a reply."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from uuid import UUID

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery

from memories import queries as memory_queries
from memories.models import APPROVED, HELD_ACTIONS, WITHHELD, Memory, MemoryRevision, Source, Status, Summary
from memories.services.status_rules import WITHDRAWN
from memoryui.lib.text import count_label
from recall.context import audience
from recall.context.assembly import MAX_MEMORIES
from recall.context.earlier import ReaderAsOf
from recall.models import Recall
from sessions.models import NO_USER, Event, Revision, Session, participant_hash

_MAX_ENTRIES = 20
_SEARCH_REACH = timedelta(minutes=10)  # How long before a reply a search that names no session counts as made for it.
_RETIRING_ACTIONS = ("rejected", "deleted", "superseded", WITHDRAWN, WITHHELD)


@dataclass
class Given:
    """What an agent was given beside the messages, with sentences that say how we know."""

    memories: list[Memory] = field(default_factory=list)  # In their versions of then. They must never be saved.
    summary: Summary | None = None
    changed_events: list[Event] = field(default_factory=list)  # Logged as given, and since corrected or deleted.
    is_logged: bool = False
    notes: list[str] = field(default_factory=list)


def given_to(reader: ReaderAsOf) -> Given:
    """Return what the recall log names for the reader's reply, or else what the agent could have been given."""
    entries = _log_entries(reader)
    return _logged(reader.session, entries) if entries else _assumed(reader)


def _log_entries(reader: ReaderAsOf) -> list[Recall]:
    """Return the last context call and the searches for memories of the reply's exchange, newest first."""
    session = reader.session
    asked = reader.question.sequence if reader.question else reader.end
    # An agent may ask for its context before it stores the question, so the exchange starts after the last answer.
    answers = reader.live_events().filter(role="assistant", sequence__lt=asked).order_by("-sequence")
    previous = next(iter(reader.load(answers[:1])), None)
    is_for_it = Q(session=session, position__range=(previous.sequence + 1 if previous else 0, reader.end))
    if session.participant != NO_USER and not session.guests:
        since = reader.at - _SEARCH_REACH
        if previous:
            since = max(since, first_written(previous))
        is_for_it |= Q(session=None, participant_hash=participant_hash(session.participant), at__gt=since)
    log = Recall.objects.filter(is_for_it, space=session.space, at__lte=reader.at).order_by("-id")
    searches = log.filter(kind="search").exclude(memory_ids=[])
    return [*log.filter(kind="context")[:1], *searches[:_MAX_ENTRIES]]


def first_written(event: Event) -> datetime:
    """Return when an event's first version was stored."""
    return event.written_at if event.version == 1 else event.revisions.get(version=1).written_at


def _logged(session: Session, entries: list[Recall]) -> Given:
    versions: dict[UUID, int] = {}
    for entry in entries:
        for memory_id, version in zip(entry.memory_ids, entry.memory_versions, strict=True):
            versions.setdefault(memory_id, version)
    given = Given(_in_versions(_showable(session), versions), is_logged=True)
    given.notes.append("The recall log says which memories and summary the agent was given.")
    if missing := len(versions) - len(given.memories):
        given.notes.append(f"Left out, as deleted or withheld since: {count_label(missing, 'memory', 'memories')}.")

    context = entries[0]
    if context.kind != "context":
        return given
    events = session.events.filter(id__in=context.event_ids, written_at__gt=context.at)
    given.changed_events = list(events.only("session", "sequence").order_by("-sequence"))
    if context.summary_end is not None:
        same = Q(next_sequence=context.summary_end, revision_cursor=context.summary_cursor, updated_at__lte=context.at)
        given.summary = Summary.objects.filter(same, session=session).first()
        if given.summary is None:
            given.notes.append("The summary that it was given has been replaced since, so it is left out.")
    return given


def _assumed(reader: ReaderAsOf) -> Given:
    session = reader.session
    note = (
        "The recall log has nothing for this reply. We assume that the agent had the messages before it, "
        "and the memories and the summary that were in force."
    )
    given = Given(notes=[note])
    if session.space.long_term_memory:
        theirs = _showable(session).filter(audience.memories_for(session, reader.question), reader.memory_condition())
        newest = _active_at(theirs, reader.at).order_by("-pinned", "-said_at", "id")[:MAX_MEMORIES]
        given.memories = _in_versions(theirs, dict(newest.values_list("id", "version_then")))

    overtaking = Revision.objects.filter(
        session=session,
        id__gt=OuterRef("revision_cursor"),
        event__sequence__lt=OuterRef("next_sequence"),
        written_at__lte=reader.at,
    )
    summaries = Summary.objects.filter(session=session, updated_at__lte=reader.at, next_sequence__lte=reader.end)
    given.summary = summaries.exclude(Exists(overtaking)).first()
    return given


def _showable(session: Session) -> QuerySet[Memory]:
    """Return the space's memories whose old versions may go into a prompt: no deleted or erased one, and no secret."""
    return Memory.objects.filter(~memory_queries.is_withheld(), space=session.space).exclude(status=Status.DELETED)


def _active_at(memories: QuerySet[Memory], at: datetime) -> QuerySet[Memory]:
    """Keep the memories that an agent could be given at that time, each annotated with `version_then`."""
    revisions = MemoryRevision.objects.filter(memory=OuterRef("pk"))
    until_then = revisions.filter(written_at__lte=at).exclude(action__in=HELD_ACTIONS).order_by("-version")
    corrections = Revision.objects.filter(
        event=OuterRef("event"), version__gt=OuterRef("accepted_version"), written_at__lte=at
    )
    was_stale = Exists(Source.objects.filter(Exists(corrections), memory=OuterRef("pk")))
    was_pending = Q(awaits_approval=True) | Q(Exists(revisions.filter(action=APPROVED, written_at__gt=at)))
    return (
        memories.annotate(version_then=Subquery(until_then.values("version")[:1]))
        .alias(action_then=Subquery(until_then.values("action")[:1]))
        .filter(version_then__isnull=False)
        .exclude(Q(action_then__in=_RETIRING_ACTIONS) | Q(expires_on__lt=at.date()) | was_pending | Q(was_stale))
    )


def _in_versions(memories: QuerySet[Memory], versions: dict[UUID, int]) -> list[Memory]:
    """Return those of `memories` that `versions` names, in its order, each with the content of that version."""
    named = Q(pk__in=[])
    for memory_id, version in versions.items():
        named |= Q(memory_id=memory_id, version=version)
    revisions = MemoryRevision.objects.filter(named, memory__in=memories.filter(id__in=versions))
    found = {}
    for revision in revisions.select_related("memory"):
        revision.memory.content = revision.content
        revision.memory.version = revision.version
        found[revision.memory_id] = revision.memory
    return [found[memory_id] for memory_id in versions if memory_id in found]
