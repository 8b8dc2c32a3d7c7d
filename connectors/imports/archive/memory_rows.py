"""Loads an archive's memories, with their revisions, sources and links. One that is here already keeps its state."""

from collections.abc import Iterator
from dataclasses import dataclass
from uuid import UUID

from connectors.exports.archive.layout import row_from_line
from connectors.imports.archive.rows import ArchiveImport, Line, checked_object
from memories import rivalries, similarity
from memories.models import Contradiction, Memory, MemoryRevision, Source, Status
from memories.services import contradictions, persistence, quotes
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean, fold
from recall.services import indexing
from sessions.messages import parser
from sessions.models import Event, Session
from sessions.tombstones import TombstoneFilter


@dataclass(frozen=True)
class LoadedMemory:
    """A memory that was added, with what it points at. That has the archive's ids, and is linked afterwards."""

    id: UUID
    links: dict[str, UUID | None]
    contradictions: list[Contradiction]
    rivalry: str | None


def load_memory(
    archive: ArchiveImport, tombstone_filter: TombstoneFilter, header: Line, lines: Iterator[Line]
) -> LoadedMemory | None:
    """Load one memory with its revisions and sources. Returns None if it is not added."""
    memory: Memory = row_from_line(header)
    memory.awaits_approval = header.get("awaits_approval") is True or memory.status == Status.PENDING
    if memory.awaits_approval and memory.status == Status.KEPT:
        raise Invalid("The memory is active, though it awaits approval.")
    rows = [row_from_line(each) for each in lines]
    revisions = [each for each in rows if isinstance(each, MemoryRevision)]
    cited = [each for each in rows if isinstance(each, Source)]
    if [each.version for each in revisions] != [*range(1, len(revisions) + 1)] or len(revisions) != memory.version:
        raise Invalid("The memory does not agree with its revisions.")
    sources = [each for each in cited if not {each.session_id, each.event_id} & archive.erased]
    if present := archive.find(Memory, memory.id):
        _restore_quotes(archive, tombstone_filter, present, sources)
        return None
    if tombstone_filter.erased_among([memory.participant], memory.created_at) or (cited and not sources):
        return None
    for source in sources:
        session_id = archive.find(Session, source.session_id)
        event_id = archive.find(Event, source.event_id)
        if session_id is None or (
            source.event_id
            and not Event.objects.filter(id__in=[event_id], session=session_id, version__gte=source.version).exists()
        ):
            raise Invalid("An event that the memory rests on was not restored.")
        source.session_id = session_id
        source.event_id = event_id
        if tombstone_filter.is_needed:
            _place_quote(source, clean(tombstone_filter.censored(source.quote)))
        else:
            source.quote = clean(source.quote)
            if source.quote:  # The version that wrote the archive may have read the event differently.
                quotes.relocate(source, _cited_text(source))
    links = {name: getattr(memory, name) for name in ("superseded_by_id", "resembles_id")}
    memory.id = archive.free_id(Memory, memory.id)
    memory.space = archive.space
    memory.only_session_id = archive.find(Session, memory.only_session_id) or memory.only_session_id
    memory.superseded_by = memory.resembles = None
    versions: list[Memory | MemoryRevision] = [memory, *revisions]
    for each in versions:
        checked_object(each.metadata or {}, "The metadata")
        each.content, each.metadata = tombstone_filter.censored([each.content, each.metadata])
        each.fingerprint = similarity.fingerprint(each.content, memory.salt)
    memory.folded = fold(memory.content)
    persistence.lock_participants(archive.space.id, [memory.participant])
    if memory.status == Status.KEPT and persistence.active_duplicate(memory):
        return None
    memory.save(force_insert=True)
    for revision in revisions:
        revision.author_id = archive.author(revision.author_id)
        revision.reason = tombstone_filter.censored(revision.reason)
    own_rows: list[MemoryRevision | Source] = [*revisions, *sources]
    for row in own_rows:
        row.memory = memory
    MemoryRevision.objects.bulk_create(revisions)
    Source.objects.bulk_create(sources)
    indexing.index_memory(memory)
    pairs = [each for each in rows if isinstance(each, Contradiction)]
    rivalry = header.get("rivalry")
    return LoadedMemory(memory.id, links, pairs, rivalry if isinstance(rivalry, str) else None)


def link_memories(archive: ArchiveImport, loaded: list[LoadedMemory], version: int) -> None:
    """Link the added memories to one another, now that all are here. `version` is the archive's."""
    for memory in loaded:
        if any(memory.links.values()):
            found = {name: archive.find(Memory, key) for name, key in memory.links.items()}
            Memory.objects.filter(pk=memory.id).update(**found)
        for contradiction in memory.contradictions:
            _load_contradiction(archive, memory.id, contradiction)
    if version < 3:
        added = Memory.objects.filter(id__in=[each.id for each in loaded])
        pairs = rivalries.as_contradictions(added, {each.id: each.rivalry for each in loaded})
        Contradiction.objects.bulk_create([Contradiction(**each) for each in pairs], batch_size=1000)


def _load_contradiction(archive: ArchiveImport, memory_id: UUID, contradiction: Contradiction) -> None:
    """Store a contradiction of an added memory, unless its other side is not here or is someone else's."""
    memory = Memory.objects.get(pk=memory_id)
    peers = Memory.objects.filter(space=archive.space, participant=memory.participant).exclude(pk=memory_id)
    other = peers.filter(id__in=[archive.find(Memory, contradiction.other_id)]).first()
    if other is None or contradictions.between(memory, other):
        return
    if contradiction.loser_id is not None:
        contradiction.loser = other if contradiction.loser_id == contradiction.other_id else memory
    contradiction.space = archive.space
    contradiction.one = memory
    contradiction.other = other
    contradiction.save()


def _restore_quotes(
    archive: ArchiveImport, tombstone_filter: TombstoneFilter, memory_id: UUID, archived_sources: list[Source]
) -> None:
    """Give back the quotes that a purge took from a memory, now that their events are here again."""
    for source in Source.objects.filter(memory=memory_id, quote="", event__isnull=False):
        for archived in archived_sources:
            if archived.event_id and source.event_id in (archived.event_id, archive.replacement_id(archived.event_id)):
                source.start = archived.start
                _place_quote(source, clean(tombstone_filter.censored(archived.quote)))
                source.save(update_fields=["quote", "start"])


def _place_quote(source: Source, quote: str) -> None:
    """Set a source's quote and its offset. One that its event no longer holds, after a redaction, is left blank."""
    text = _cited_text(source)
    start = source.start if text.startswith(quote, source.start) else text.find(quote)
    source.quote = quote if start >= 0 else ""
    source.start = max(start, 0)


def _cited_text(source: Source) -> str:
    """Return the text of the version that a source cites, or nothing if its event is gone."""
    event = source.event
    cited = event and (event.revisions.filter(version=source.version).first() or event)
    return clean(parser.read(cited, cited.body).text) if cited else ""
