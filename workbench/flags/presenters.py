"""Turns flags into what pages show: where each is, what it said then, and its proposal as a diff."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

from django.db.models import Count, F, OuterRef, Q, Subquery, TextField
from django.db.models.functions import Cast, Coalesce, Left, Length

from memories.models import MemoryRevision, Status
from memoryui.lib import conflicts
from memoryui.lib.conflicts import FieldChange
from memoryui.lib.text import one_line
from memoryui.lib.urls import url_for
from sessions.models import Event, EventContent, Revision
from sessions.presenters import documents
from workbench.flags import queries, subjects
from workbench.models import Flag, FlagComment

_EXCERPT = 300
_RETIRED: dict[str, str] = {Status.REJECTED: "Rejected", Status.SUPERSEDED: "Replaced"}
_MAX_COMPARED_IN_A_LIST = 20_000  # Characters of a body or a proposal. A larger one is compared on the flag's page.


@dataclass
class Summary:
    """One flag, ready to be shown. `templates/workbench/flags/_summary.html` renders it."""

    flag: Flag
    place: str  # Such as "#3 in Trip to Lisbon".
    excerpt: str  # The start of the event's or the memory's text as it is now.
    replies: int
    has_proposal: bool
    is_deleted: bool  # The flagged event is.
    assignee_has_left: bool  # They can no longer open the space.
    changes: list[FieldChange] = field(default_factory=list)  # Empty without a proposal, or with a large one.
    has_moved_on: bool = False  # Accepting would lead to the conflict screen.

    @property
    def url(self) -> str:
        return url_for("flag", self.flag.space_id, self.flag.id)

    @property
    def subject_url(self) -> str:
        return subject_url(self.flag)

    @property
    def retired_as(self) -> str:
        """The word for why agents no longer get the flagged memory, whatever its text. Empty if they may."""
        return _RETIRED.get(self.flag.memory.status, "") if self.flag.memory else ""

    @property
    def can_be_accepted(self) -> bool:
        return self.has_proposal and self.flag.is_open and not self.flag.is_accepted


def subject_url(flag: Flag) -> str:
    """Return the URL of the session, event or memory that a flag is about."""
    if flag.memory_id:
        return url_for("memory", flag.space_id, flag.memory_id)
    if flag.event_id:
        return url_for("event", flag.space_id, flag.session_id, flag.sequence)
    return url_for("session", flag.space_id, flag.session_id)


def summaries(flags: Iterable[Flag], *, whole: bool = False) -> list[Summary]:
    """Return a summary of each of one space's flags, in their order, with at most six queries.

    Large proposals are compared only if `whole` is set.
    """
    ids = [flag.id for flag in flags]
    rows = {flag.id: flag for flag in _with_subjects(ids)}
    if not rows:
        return []
    assigned = [flag for flag in rows.values() if flag.assignee_id]
    present = set(queries.assignable(assigned[0].space).values_list("id", flat=True)) if assigned else set()
    found = {key: _summary(rows[key], present) for key in ids if key in rows}
    sizes = {key: max(flag.proposal_size, flag.body_size) for key, flag in rows.items() if flag.proposal_size}
    _compare({key: found[key] for key, size in sizes.items() if whole or size <= _MAX_COMPARED_IN_A_LIST})
    return list(found.values())


def _with_subjects(ids: list[UUID]) -> list[Any]:
    """Load the flags with all that a summary shows, but for proposals and bodies, which may be large."""
    replies = FlagComment.objects.filter(flag=OuterRef("pk")).values("flag").annotate(count=Count("id"))
    flags = Flag.objects.filter(id__in=ids).select_related("space", "session", "memory", "assignee").defer("proposal")
    return list(
        flags.annotate(
            reply_count=Coalesce(Subquery(replies.values("count")), 0),
            proposal_size=Length(Cast("proposal", TextField())),
            body_size=Coalesce("event__size", 0, output_field=Event._meta.get_field("size")),
            event_text=Left("event__text", _EXCERPT * 8),
            event_is_deleted=F("event__deleted"),
        )
    )


def _summary(flag: Any, present: set[UUID]) -> Summary:
    if flag.memory:
        place = f"A memory of {one_line(flag.memory.participant_label, 60)}"
        text = flag.memory.content
    else:
        title = one_line(flag.session.title, 80)
        place = f"#{flag.sequence} in {title}" if flag.event_id else title
        text = "" if flag.event_is_deleted else flag.event_text or ""
    return Summary(
        flag=flag,
        place=place,
        excerpt=one_line(text, _EXCERPT),
        replies=flag.reply_count,
        has_proposal=bool(flag.proposal_size),
        is_deleted=bool(flag.event_is_deleted),
        assignee_has_left=flag.assignee_id is not None and flag.assignee_id not in present,
    )


def _compare(found: dict[UUID, Summary]) -> None:
    """Fill in each summary's diff, and whether its subject has changed since it was flagged."""
    flags = list(Flag.objects.filter(id__in=found).select_related("event").defer("event__text", "event__clipped_json"))
    of_events = Q(pk__in=[])
    of_memories = Q(pk__in=[])
    for flag in flags:
        if flag.memory_id:
            of_memories |= Q(memory=flag.memory_id, version=flag.version)
        elif flag.event and flag.event.version != flag.version:
            of_events |= Q(event=flag.event_id, version=flag.version)
    bases = {(each.event_id, each.version): each for each in Revision.objects.filter(of_events)}
    texts = {(each.memory_id, each.version): each.content for each in MemoryRevision.objects.filter(of_memories)}
    for flag in flags:
        summary = found[flag.id]
        if flag.event:
            base: EventContent = bases.get((flag.event.id, flag.version or 0)) or flag.event
            summary.changes = documents.changes(base, documents.document(base), subjects.proposed_document(flag, base))
            summary.has_moved_on = subjects.event_has_changed(base, flag.event)
        elif memory := summary.flag.memory:
            text = texts.get((memory.id, flag.version or 0), memory.content)
            summary.changes = conflicts.changes({"Text": text}, {"Text": flag.proposal[subjects.CONTENT]})
            summary.has_moved_on = text != memory.content
