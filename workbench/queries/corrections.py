"""Lists who corrected what in a space, from the audit log and the revisions that it points at."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from django.db.models import F, Q, QuerySet
from django.urls import reverse

from memories.models import MemoryRevision, Status
from memoryui.lib import conflicts
from memoryui.lib.conflicts import FieldChange
from memoryui.lib.text import one_line
from sessions.models import Revision, Session
from sessions.presenters import documents
from spaces.models import Space
from teams.audit_text import ACTIONS
from teams.models import AuditEntry, Route

_ACTIONS = ["event.edited", "event.deleted", "event.restored", "memory.edited", "memory.rejected", "memory.deleted"]


@dataclass
class Correction:
    """One row of the corrections list."""

    entry: AuditEntry
    what: str
    subject: str = "No longer here"
    url: str = ""
    reason: str | None = None
    changes: list[FieldChange] = field(default_factory=list)


def corrections_of(space: Space, *, by_api_too: bool = False) -> QuerySet[AuditEntry]:
    """Return the audit entries of a space's corrections, newest first.

    Streaming clients rewrite their events all the time, so the API's edits are left out unless asked for.
    """
    entries = AuditEntry.objects.filter(space_id=space.id, action__in=_ACTIONS).order_by("-id")
    return entries if by_api_too else entries.filter(route=Route.PAGE)


def describe(space: Space, entries: Sequence[AuditEntry]) -> list[Correction]:
    """Return a row for each entry, with a link and a diff if its event or memory can still be read."""
    events = Q(pk__in=[])
    memories = Q(pk__in=[])
    for entry in entries:
        before_and_after = Q(version__in=[entry.details["version"] - 1, entry.details["version"]])
        if entry.session_id:
            events |= before_and_after & Q(event__session=entry.session_id, event__sequence=entry.details["sequence"])
        else:
            memories |= before_and_after & Q(memory=entry.details["memory"])
    sessions = Session.objects.filter(space=space, deleted_at=None).in_bulk(
        {each.session_id for each in entries} - {None}
    )
    of_events = Revision.objects.filter(events, session__in=sessions).annotate(sequence=F("event__sequence"))
    of_memories = MemoryRevision.objects.filter(memories).exclude(memory__status=Status.DELETED)
    revisions = {(each.session_id, each.sequence, each.version): each for each in of_events}
    versions = {(str(each.memory_id), each.version): each for each in of_memories}

    found = []
    for entry in entries:
        correction = Correction(entry, ACTIONS[entry.action])
        version = entry.details["version"]
        if entry.session_id and entry.session_id in sessions:
            place = (entry.session_id, entry.details["sequence"])
            if after := revisions.get((*place, version)):
                correction.subject = f"#{place[1]} of {sessions[entry.session_id].title}"
                correction.url = reverse("event-history", args=[space.id, *place])
                correction.reason = after.reason
                correction.changes = documents.between(revisions[*place, version - 1], after)
        elif revision := versions.get((entry.details.get("memory"), version)):
            correction.subject = one_line(revision.content, 100)
            correction.reason = revision.reason
            correction.url = reverse("memory", args=[space.id, revision.memory_id])
            correction.changes = conflicts.changes(
                {"Text": versions[str(revision.memory_id), version - 1].content}, {"Text": revision.content}
            )
        found.append(correction)
    return found
