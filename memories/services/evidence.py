"""Gathers the evidence for a memory: which of its sources still hold, and what people decided about it."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from django.db.models import Exists, F, OuterRef, Prefetch, QuerySet

from memories.models import (
    ACCEPTED,
    HELD_ACTIONS,
    REWRITTEN,
    STANDING,
    Memory,
    MemoryRevision,
    Origin,
    Reread,
    Source,
    Status,
)
from memories.services import statements
from sessions.models import Session

# The action of the revision in which a memory goes with its fork or its import. Nobody decided against the fact.
WITHDRAWN = "withdrawn"
# An older version recorded the same as a deletion with this reason.
IMPORT_UNDONE = "The import that brought it was undone."


class Recency(NamedTuple):
    """Orders statements from the earliest to the latest. An altered copy comes just after its original."""

    said_at: datetime
    sequence: int
    heard_at: datetime
    start: int


def _withdrawn_with(source: Source) -> Session | None:
    """Return the deleted fork or the undone import that took a statement back, if any.

    What a fork only copied goes with its original.
    """
    session = source.session
    while session.forked_at is not None and source.sequence <= session.forked_at:
        if _heard_at(source) > session.created_at:
            break
        if session.forked_from is None:
            return None
        session = session.forked_from
    return session if session.withdrawn_below is not None and source.sequence < session.withdrawn_below else None


def with_evidence(memories: QuerySet[Memory]) -> QuerySet[Memory]:
    """Prefetch what `Evidence` reads: each memory's sources as its `evidence`, and its revisions as its `history`."""
    sources = Source.objects.select_related("session__forked_from").annotate(
        event_version=F("event__version"),
        event_deleted=F("event__deleted"),
        awaits_rereading=Exists(Reread.objects.filter(event=OuterRef("event"))),
    )
    revisions = MemoryRevision.objects.defer("metadata").order_by("version")
    return memories.prefetch_related(
        Prefetch("sources", sources, to_attr="evidence"), Prefetch("revisions", revisions, to_attr="history")
    )


def has_changed(source: Source) -> bool:
    """Whether the event of a source from `with_evidence` has moved on, and nobody has confirmed it since."""
    return (getattr(source, "event_version", None) or 0) > source.accepted_version


def is_spent(source: Source) -> bool:
    """Whether the event of a source from `with_evidence` was changed and read again, and no longer says it."""
    return has_changed(source) and not getattr(source, "awaits_rereading", False)


@dataclass
class Evidence:
    """The evidence for one memory, which was loaded by `with_evidence`. The caller holds its participant's lock."""

    memory: Memory

    @cached_property
    def sources(self) -> list[Source]:
        """The memory's sources, with their times filled in."""
        sources: list[Source] = getattr(self.memory, "evidence")  # noqa: B009 - the type checker does not know it.
        for source in sources:
            statements.fill_in_times(source, self.memory)
        return sources

    @cached_property
    def withdrawn(self) -> list[Source]:
        """The statements that went with a fork or an import. A memory that a person vouched for loses none."""
        if self.memory.is_protected:
            return []
        if self.memory.status == Status.DELETED and self._latest("deleted", reason=IMPORT_UNDONE):
            in_trash = [source for source in self.sources if source.session.deleted_at is not None]
            if len(in_trash) == len(self.sources):
                return in_trash
        return [source for source in self.sources if self._is_taken_back(source)]

    def _is_taken_back(self, source: Source) -> bool:
        """Whether a statement went with a fork or an import, and nobody has confirmed the memory since."""
        session = _withdrawn_with(source)
        if session is None:
            return False
        return self.confirmed_at is None or session.deleted_at is None or self.confirmed_at < session.deleted_at

    @cached_property
    def standing(self) -> list[Source]:
        """The statements that still say it. A kept memory's changed ones count until they have been read again."""
        is_kept = self.memory.status in STANDING
        return [
            source
            for source in self.sources
            if source not in self.withdrawn and not is_spent(source) and (is_kept or not has_changed(source))
        ]

    @property
    def is_supported(self) -> bool:
        """Whether anything stands behind it. An extracted memory whose last source is gone does not come back."""
        if self.sources:
            return bool(self.standing)
        was_only_replaced = self.memory.origin == Origin.PERSON and self.memory.superseded_by_id is not None
        return self.memory.status in STANDING or was_only_replaced

    @cached_property
    def recency(self) -> Recency:
        """The sort key of its latest statement that still holds."""
        without_sources = Recency(self.memory.said_at, 0, self.memory.created_at, 0)
        recencies = (
            Recency(source.said_at or self.memory.said_at, source.sequence, _heard_at(source), source.start)
            for source in self.standing
        )
        return max(recencies, default=without_sources)

    @cached_property
    def deleted_at(self) -> datetime | None:
        """When a person deleted it. None also if it only went with a fork or an import."""
        if self.memory.status != Status.DELETED:
            return None
        removal = self._latest("deleted", WITHDRAWN)
        if removal is None:
            return self.memory.updated_at
        return None if removal.action == WITHDRAWN or removal.reason == IMPORT_UNDONE else removal.written_at

    @cached_property
    def corrected_at(self) -> datetime | None:
        """When a person last wrote its text."""
        if not self.memory.corrected:
            return None
        return self._text_changed_at("edited") or self.memory.created_at

    @cached_property
    def reworded_at(self) -> datetime | None:
        """When a person or an agent last replaced its text."""
        return self.corrected_at or self._text_changed_at(REWRITTEN, ACCEPTED)

    def _text_changed_at(self, *actions: str) -> datetime | None:
        written = [each for each in self._history if each.action not in HELD_ACTIONS]
        changes = [
            later.written_at
            for earlier, later in pairwise(written)
            if later.action in actions and later.content != earlier.content
        ]
        return max(changes, default=None)

    @property
    def confirmed_at(self) -> datetime | None:
        """When a person last confirmed it."""
        confirmation = self._latest("confirmed")
        return confirmation.written_at if confirmation else None

    @property
    def rejected_at(self) -> datetime | None:
        """When a person rejected it, if that still holds."""
        if self.memory.status != Status.REJECTED:
            return None
        rejection = self._latest("rejected")
        return rejection.written_at if rejection else self.memory.updated_at

    @property
    def is_merged(self) -> bool:
        """Whether a person merged it into a duplicate, which stands for it from then on."""
        if self.memory.status != Status.SUPERSEDED:
            return False
        latest = self._latest("merged", "superseded")
        return latest is not None and latest.action == "merged"

    @property
    def _history(self) -> list[MemoryRevision]:
        return getattr(self.memory, "history")  # noqa: B009 - the type checker does not know it.

    def _latest(self, *actions: str, reason: str | None = None) -> MemoryRevision | None:
        """Return the newest revision with one of `actions`, and with `reason` if that is given."""
        found = (each for each in reversed(self._history) if each.action in actions and reason in (None, each.reason))
        return next(found, None)


def _heard_at(source: Source) -> datetime:
    assert source.heard_at is not None  # `Claim.sources` has filled it in.
    return source.heard_at


def evidence_for(memory: Memory) -> Evidence:
    """Load the evidence for a memory as it is stored now."""
    return Evidence(with_evidence(Memory.objects.filter(pk=memory.pk)).get())
