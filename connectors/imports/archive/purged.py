"""Brings a purged session back from an archive without undoing later corrections."""

from collections import defaultdict

from django.db.models import Exists, Max, OuterRef

from connectors.imports.archive.event_rows import LoadedEvents
from connectors.imports.archive.rows import ArchiveImport
from connectors.protocols.langgraph.models import Record
from connectors.protocols.langgraph.services import corrections
from memories.models import Progress, Source, Summary
from memories.services import persistence, runs
from sessions.models import NOT_EXTRACTED, Event, Session
from sessions.services import events, trash
from sessions.services.sessions import title_from_event
from teams.models import AuditEntry
from workbench.models import Inspection

_OUTDATED = "It was changed after the archive was written, and that change was purged."


def clear(session: Session) -> None:
    """Finish a purge that is under way, and make the session an empty one in the trash. The caller saves it."""
    while trash.delete_batch(session.events.all()):
        pass
    Inspection.objects.filter(session=session).delete()
    Progress.objects.filter(session=session).delete()
    Summary.objects.filter(session=session).delete()
    session.purged_at = None
    session.event_count = 0
    session.type_counts = {}
    session.byte_count = 0
    session.unchecked = True


def apply_later_changes(archive: ArchiveImport, session: Session, loaded: LoadedEvents) -> None:
    """Fit the events that came back to what has happened here since the archive was written."""
    outdated = _changed_since(session, loaded)
    _link_sources(session, outdated)
    _count_cited_as_read(session)
    if session.described_by is not None:
        title_from_event(session, session.events.filter(sequence=session.described_by).first())
    for sequence in outdated:
        events.delete_event(archive.caller, session, sequence, reason=_OUTDATED)
    if outdated:
        archive.report.note(
            "Events that were corrected or deleted after the archive was written came back as deleted, so that no "
            "agent reads the old words. The corrections were purged. Each event can be restored from its history."
        )


def _changed_since(session: Session, loaded: LoadedEvents) -> list[int]:
    """Return the numbers of the events of which the archive holds an outdated version.

    Only the audit log still knows. It records a redaction as an edit too, but the import has made that one again.
    """
    changes: defaultdict[int, list[AuditEntry]] = defaultdict(list)
    actions = ("event.edited", "event.deleted", "event.restored")
    for entry in AuditEntry.objects.filter(
        session_id=session.id, space_id=session.space_id, action__in=actions
    ).order_by("id"):
        changes[entry.details["sequence"]].append(entry)
    redactions = AuditEntry.objects.filter(space_id=session.space_id, action="text.redacted")
    outdated = []
    changed = session.events.filter(sequence__in=changes, deleted=False).order_by("sequence")
    for sequence, version, written_at in changed.values_list("sequence", "version", "written_at"):
        later = [
            each.action for each in changes[sequence] if each.details["version"] > version and each.at > written_at
        ]
        edits = later.count("event.edited")
        if sequence in loaded.redacted:
            edits -= redactions.filter(at__gt=written_at).count()
        is_reverted = version > 1 and "event.restored" in later
        if edits > 0 or is_reverted or later[-1:] == ["event.deleted"]:
            outdated.append(sequence)
    return outdated


def _link_sources(session: Session, outdated: list[int]) -> None:
    """Point the memories that outlasted the purge at their events again, so that a correction reaches them.

    Their quotes come back when the archive's memories are read.
    """
    sources = Source.objects.filter(session=session, event=None).exclude(sequence__in=outdated)
    persistence.lock_participants(session.space_id, sources.values_list("memory__participant", flat=True))
    for source in sources.order_by("id"):
        event = session.events.filter(sequence=source.sequence, deleted=False).only("version").first()
        if event and not Source.objects.filter(memory=source.memory_id, event=event).exists():
            source.event = event
            source.version = min(source.version, event.version)  # A redaction had raised it.
            source.accepted_version = event.version
            source.save()


def _count_cited_as_read(session: Session) -> None:
    """Extraction may have gone on after the export, and only a correction of what it has read is extracted again."""
    cited = Source.objects.filter(session=session, event__isnull=False).exclude(event__type__in=NOT_EXTRACTED)
    last = cited.aggregate(last=Max("sequence"))["last"]
    if last is not None and last >= runs.read_so_far(session):
        Progress.objects.update_or_create(session=session, defaults={"next_sequence": last + 1})


def keep_outdated_from_thread(session: Session) -> None:
    """Take the events that `apply_later_changes` deleted out of the session's thread, which is loaded after them."""
    in_thread = Record.objects.filter(
        thread__session=session, sequence=OuterRef("sequence"), shown=True, outdated=False
    )
    deleted = Event.objects.filter(Exists(in_thread), session=session, deleted=True, revisions__reason=_OUTDATED)
    if outdated := list(deleted.distinct().order_by("sequence")):
        corrections.on_events_changed(session, outdated)
