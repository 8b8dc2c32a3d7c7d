"""Finds the rows that hold a text to redact: events, their history, and all that was derived or logged."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from uuid import UUID

from django.db.models import F, Model, Q, QuerySet

from memories.models import Memory, MemoryRevision, Run, RunStep, Source, Summary
from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid
from privacy.participant_data import find_participant_data
from privacy.unreached import Unreached
from recall.models import Recall
from sessions.filters import lookup
from sessions.messages import rewriter
from sessions.models import NO_USER, Event, Revision, Session
from sessions.queries.sessions import family_of, with_descendants
from sessions.redaction import redactor
from sessions.redaction.spellings.matcher import Matcher
from sessions.redaction.spellings.patterns import MIN_LENGTH, normal_form
from spaces.models import Space

SCOPES = ("event", "session", "participant", "space")
MAX_LENGTH = 4000

# The columns of each table that can hold a user's text. The others are worked out from these, or hold ids.
COLUMNS: dict[type[Model], tuple[str, ...]] = {
    Event: ("body_json",),
    Revision: ("body_json", "reason"),
    Session: ("description", "metadata"),
    Memory: ("content", "metadata"),
    MemoryRevision: ("content", "metadata", "reason"),
    Source: ("quote",),
    Summary: ("text",),
    Run: ("failure",),
    RunStep: ("exchanges", "decisions", "failure"),
    Recall: ("query",),
}
# The columns that hold ids which a user chose. A redaction leaves them as they are.
_ID_COLUMNS: dict[type[Model], tuple[str, ...]] = {
    Session: ("participant", "guests", "outside_id", "deduplication_key"),
    Event: ("type", "emitter_id", "outside_id"),
    Revision: ("type", "emitter_id"),
    Memory: ("participant", "agent_id", "app_id", "run_id"),
}
# For each table of what users stored, the column that names the event, session or memory that a row is about.
# The other tables are derived from these.
_OWNER_COLUMNS: dict[type[Model], str] = {
    Event: "id",
    Revision: "event",
    Session: "id",
    Memory: "id",
    MemoryRevision: "memory",
}


@dataclass
class RedactionTarget:
    """A text to redact, and the part of a space to take it from.

    The scope decides which of `session`, `sequence` and `participant` are needed.
    """

    space: Space
    text: str
    scope: str
    session: Session | None = None
    sequence: int | None = None
    participant: str | None = None
    seen: dict[str, list[rewriter.Span]] = field(default_factory=dict)  # Each text that held it, and where.

    def __post_init__(self) -> None:
        is_visible = len(normal_form(self.text)) >= MIN_LENGTH
        if not (is_visible and MIN_LENGTH <= len(self.text.strip()) <= MAX_LENGTH):
            raise Invalid(f"The text has {MIN_LENGTH} to {MAX_LENGTH:,} visible characters.", loc=("text",))
        needs = {"event": ("session", "sequence"), "session": ("session",), "participant": ("participant",)}
        for name in needs.get(self.scope, ()):
            if getattr(self, name) is None:
                raise Invalid(f"The scope {self.scope} needs a {name}.", loc=("scope",))
        self.matcher = Matcher(self.text)
        self.unreached = Unreached(self.matcher)  # Filled by whoever looks for the text.

    def spans_in(self, text: str) -> list[rewriter.Span]:
        """Return the spans of `text` that must be redacted."""
        return redactor.spans_to_redact(self.matcher, text)

    def _redact_and_record(self, text: str) -> str:
        if spans := self.spans_in(text):
            self.seen[text] = spans
        return redactor.redacted(text, spans)

    def scrub(self, value: Any) -> Any:
        """Return `value` without the text, or `value` itself if the text is not in it."""
        return redactor.rewrite_all(value, self._redact_and_record)

    def clear_cached_sessions(self) -> None:
        """Clear the cached querysets, so that sessions which were made since are found."""
        for name in ("sessions", "prompted"):
            self.__dict__.pop(name, None)

    @cached_property
    def sessions(self) -> QuerySet[Session]:
        """The sessions in scope. Each comes with its forks and sub-agents, which hold copies of what it said."""
        sessions = self.space.session_set.filter(erased=False)
        if self.scope == "space":
            return sessions
        if self.scope != "participant":
            assert self.session is not None
            return sessions.filter(id__in=family_of(self.session))
        if self.participant == NO_USER:
            return sessions.filter(
                id__in=with_descendants(sessions.filter(participant=NO_USER).values_list("id", flat=True))
            )
        data = find_participant_data(self.space, self.participant or "")
        return sessions.filter(id__in=data.own | data.shared)

    @cached_property
    def prompted(self) -> QuerySet[Session]:
        """The sessions whose prompts can quote it, since a model is shown its participants' memories."""
        if self.scope == "space":
            return self.sessions
        people = {name for each in self.sessions.only("participant", "guests") for name in each.participants}
        theirs = lookup.with_any_participant(self.space.id, sorted(people - {NO_USER}))
        return self.space.session_set.filter(theirs | Q(id__in=self.sessions.values("id")))

    def in_scope(self, model: type[Model]) -> QuerySet[Any]:
        """Return the rows of `model` that the scope covers."""
        by_sequence = {"sequence": self.sequence} if self.scope == "event" else {}
        events = Event.objects.filter(session__in=self.sessions, **by_sequence)
        sources = Source.objects.filter(session__in=self.sessions, **by_sequence)
        memories = Memory.objects.filter(space=self.space)
        if self.scope != "space":
            named = Q(participant=self.participant) if self.scope == "participant" else Q()
            memories = memories.filter(Q(id__in=sources.values("memory")) | named)
        by_event_sequence = {f"event__{name}": value for name, value in by_sequence.items()}
        return {
            Event: events,
            Revision: Revision.objects.filter(session__in=self.sessions, **by_event_sequence),
            Session: self.sessions,
            Memory: memories,
            MemoryRevision: MemoryRevision.objects.filter(memory__in=memories),
            Source: sources,
            Summary: Summary.objects.filter(session__in=self.sessions),
            Run: Run.objects.filter(session__in=self.prompted),
            RunStep: RunStep.objects.filter(run__session__in=self.prompted),
            Recall: Recall.objects.filter(space=self.space),
        }[model]

    def matching_rows(self, model: type[Model], *also: str) -> Iterator[tuple[Any, ...]]:
        """For each row that holds the text, yield its primary key and the columns named in `also`.

        On the way, what would be left in any row is noted in `unreached`.
        """
        columns = COLUMNS[model]
        narrowed = self.in_scope(model).filter(rewriter.may_hold(self.text, *columns))
        for *row, place in narrowed.values_list(*columns, "pk", *also, F(_OWNER_COLUMNS.get(model, "pk"))).iterator(20):
            values = [exact_json.loads(v) if name == "body_json" else v for name, v in zip(columns, row, strict=False)]
            scrubbed = self.scrub(values)
            if model in _OWNER_COLUMNS:
                self.unreached.check_value(scrubbed, place)
            if scrubbed is not values:
                yield tuple(row[len(columns) :])

    def note_identifiers(self) -> None:
        """Note in `unreached` the ids that hold the text."""
        for model, columns in _ID_COLUMNS.items():
            for column in columns:
                rows = self.in_scope(model).filter(rewriter.may_hold(self.text, column))
                for value in rows.order_by().values_list(column, flat=True).distinct().iterator():
                    for identifier in value if isinstance(value, list) else [value]:
                        self.unreached.check_id(identifier)

    def events(self) -> dict[UUID, set[UUID]]:
        """Return, by session id, the ids of the events that hold the text now or did in an earlier version."""
        found: dict[UUID, set[UUID]] = {}
        for *_, event_id, session_id in (
            *self.matching_rows(Event, "session"),
            *self.matching_rows(Revision, "event", "session"),
        ):
            found.setdefault(session_id, set()).add(event_id)
        return found

    def memories(self) -> set[UUID]:
        """Return the ids of the memories that hold the text now or did in an earlier version."""
        return {row[-1] for row in (*self.matching_rows(Memory), *self.matching_rows(MemoryRevision, "memory"))}
