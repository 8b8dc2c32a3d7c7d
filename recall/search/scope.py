"""The passages that a search may return. Every filter is applied here, before anything is ranked or cut.

Scopes are SQL, because the ORM takes longer to write a search's statements than PostgreSQL takes to run them.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from django.core.exceptions import EmptyResultSet
from django.db import connection, transaction
from django.db.models import QuerySet
from django.utils import timezone

from memories.models import Memory
from memoryui.lib.database.prepared import fetch
from memoryui.lib.fields import escape
from recall.queries import DIMENSIONS
from recall.services import vector_indexes
from sessions.filters import lookup
from sessions.filters.metadata_filter import Condition
from sessions.models import USUAL, Event, Session
from spaces.models import Space

EVENT = "event"
MEMORY = "memory"

# Sessions whose passages are still there, but which nobody may read.
_UNREADABLE = """SELECT id FROM conversations_session WHERE space_id = %(space)s AND deleted_at IS NOT NULL
    AND (purged_at IS NULL OR purge_at IS NOT NULL OR erased)"""
_READABLE = f"p.memory_id IS NULL AND p.session_id NOT IN ({_UNREADABLE})"
_LIVE = "SELECT * FROM conversations_session WHERE space_id = %(space)s AND deleted_at IS NULL AND event_count > 0"
_TOKENS_IN_PIECE = 220
_SIGNS = {"since": ">=", "until": "<"}
_OF_PARTICIPANT = """SELECT session_id FROM conversations_sessionlookup
    WHERE terms @> ARRAY[%(person)s::int] AND %(participant)s = ANY(participants) AND (
        SELECT space_id = %(space)s AND deleted_at IS NULL FROM conversations_session WHERE id = session_id)"""
# As `memories.queries.has_unsettled_source`. Only kept memories have passages, so this is all that is left to check.
_NOT_STALE = """NOT EXISTS (SELECT FROM memories_source s JOIN conversations_event e ON e.id = s.event_id
    WHERE s.memory_id = p.memory_id AND e.version > 1 AND e.version > s.accepted_version OFFSET 0)"""
_IN_DATE = "(expires_on IS NULL OR expires_on >= %(today)s)"
_TO_BE_GIVEN = f"(SELECT {_IN_DATE} FROM memories_memory WHERE id = p.memory_id) AND {_NOT_STALE}"


@dataclass(frozen=True)
class Filters:
    """`role` and `event_type` leave memories out. A memory has the session and metadata of its sources."""

    kinds: tuple[str, ...] = (EVENT, MEMORY)
    participant: str | None = None
    session: Session | None = None
    role: str | None = None
    event_type: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    metadata: list[Condition] = field(default_factory=list)
    memories: QuerySet[Memory] | None = None  # To search only these,
    sessions: QuerySet[Session] | None = None  # or the events of only these,
    events: QuerySet[Event] | None = None  # or only these.


@dataclass(frozen=True)
class Scope:
    """The passages `p` that an index finds by `reach`, and that pass `test`. Their neighbours face `test` alone."""

    reach: str
    test: str
    values: dict[str, Any]
    kind: str
    is_whole_space: bool = False
    varies: bool = False  # Its text holds data, so it is not worth preparing.
    size: int = 0  # Counted up to just past what is scanned exactly.

    @property
    def is_large(self) -> bool:
        return self.size > vector_indexes.EXACT_UP_TO

    @property
    def of_kind(self) -> str:
        """Names the partial indexes that may be used."""
        return f"p.memory_id IS {'NULL' if self.kind == EVENT else 'NOT NULL'}"

    @property
    def where(self) -> str:
        return f"{self.reach} AND {self.test}"

    def narrowed(self, test: str, **values: Any) -> "Scope":
        return replace(self, test=f"{self.test} AND {test}", values=self.values | values)

    def reached_by(self, condition: str, **values: Any) -> "Scope":
        """Narrowed by what has an index of its own, which is the better way into a whole space."""
        scope = self.narrowed(condition, **values)
        if not self.is_whole_space:
            return scope
        return replace(scope, reach=f"{self.reach} AND {condition}", is_whole_space=False, varies=True, size=0)

    def measured(self) -> "Scope":
        return replace(self, size=self.fetch(f"SELECT {_size(self)}")[0][0])

    def fetch(self, sql: str, **values: Any) -> list[Any]:
        # A space's vector index only serves a plan that was made for that space.
        return fetch(sql, self.values | values, prepared=not (self.varies or self.is_large))

    @contextmanager
    def by_index(self) -> Iterator[None]:
        """In a large scope no statement may hope for early matches, and a vector scan goes on until enough pass."""
        with transaction.atomic() if self.is_large else nullcontext():
            if self.is_large:
                connection.cursor().execute(f"SET LOCAL enable_seqscan = off; {vector_indexes.SEARCH_SETTINGS}")
            yield


def _inline(rows: QuerySet[Any]) -> str:
    try:
        sql, values = rows.order_by().values("id").query.sql_with_params()
    except EmptyResultSet:
        return "SELECT NULL::uuid WHERE false"
    return connection.ops.compose_sql(sql, values).replace("%", "%%")  # type: ignore[attr-defined]


def _sessions(space: Space, filters: Filters, participant: str | None) -> str | None:
    """An array of ids, or None for all. As a join, it can turn quadratic while the statistics lag behind an import."""
    if filters.metadata or filters.sessions is not None or (filters.session and participant is not None):
        found = (Session.objects if filters.sessions is None else filters.sessions).filter(space=space, deleted_at=None)
        found = found.filter(*(condition.on("lookup__metadata") for condition in filters.metadata))
        found = found if filters.session is None else found.filter(id=filters.session.id)
        found = found if participant is None else found.filter(lookup.with_any_participant(space.id, [participant]))
        return f"ARRAY({_inline(found)})"
    if filters.session:
        return "ARRAY[%(session)s::uuid]"
    return None if participant is None else f"ARRAY({_OF_PARTICIPANT})"


def _events(space: Space, filters: Filters, values: dict[str, Any]) -> Scope:
    if sessions := _sessions(space, filters, filters.participant):
        scope = Scope(f"p.session_id = ANY({sessions})", "true", values, EVENT)
    else:
        scope = Scope("p.space_id = %(space)s", _READABLE, values, EVENT, True)
    columns = {"role": filters.role, "type": filters.event_type}
    if (wanted := {name: value for name, value in columns.items() if value is not None}) or filters.events is not None:
        passing = (Event.objects.all() if filters.events is None else filters.events).filter(**wanted)
        if scope.is_whole_space and any(value not in USUAL[name] for name, value in wanted.items()):
            own = passing.filter(session__space=space).order_by()
            if not own[vector_indexes.EXACT_UP_TO :].exists():
                scope = Scope(f"p.event_id = ANY(ARRAY({_inline(own)}))", _READABLE, values, EVENT)
        scope = scope.narrowed(f"EXISTS (SELECT FROM ({_inline(passing)}) passing WHERE id = p.event_id OFFSET 0)")
    return scope


def _memories(space: Space, filters: Filters, values: dict[str, Any]) -> Scope:
    conditions = [] if filters.memories is None else [f"id IN ({_inline(filters.memories)})"]
    if filters.participant is not None:
        # The "no user" participant's memories are each one session's own.
        conditions.append(
            "participant = %(participant)s AND (only_session_id IS NULL OR only_session_id = %(session)s)"
        )
    if sessions := _sessions(space, filters, None):
        conditions.append(f"id = ANY(ARRAY(SELECT memory_id FROM memories_source WHERE session_id = ANY({sessions})))")
    if not conditions:
        return Scope("p.space_id = %(space)s AND p.memory_id IS NOT NULL", _TO_BE_GIVEN, values, MEMORY, True)
    conditions += ["space_id = %(space)s", _IN_DATE if filters.memories is None else "true"]
    return Scope(
        f"p.memory_id = ANY(ARRAY(SELECT id FROM memories_memory WHERE {' AND '.join(conditions)}))",
        _NOT_STALE,
        values,
        MEMORY,
    )


def array_of(ids: Any) -> str:
    return "{" + ",".join(map(str, ids)) + "}"


def _scopes(space: Space, filters: Filters) -> list[Scope]:
    """One for each kind: PostgreSQL plans two plain queries far better than one with an OR."""
    values: dict[str, Any] = {
        "space": space.id,
        "session": filters.session and filters.session.id,
        "participant": escape(filters.participant or ""),
        "person": lookup.person_term(space.id, filters.participant or ""),
        "today": timezone.now().date(),
    }
    found = [_events(space, filters, values)] if EVENT in filters.kinds else []
    if MEMORY in filters.kinds and space.long_term_memory and filters.role is None and filters.event_type is None:
        found.append(_memories(space, filters, values))
    if bounds := {name: bound for name in _SIGNS if (bound := getattr(filters, name))}:
        between = " AND ".join(f"p.occurred_at {_SIGNS[name]} %({name})s" for name in bounds)
        found = [each.reached_by(between, **bounds) for each in found]
    given = (filters.role, filters.event_type, filters.memories, filters.sessions, filters.events)
    varies = any(each is not None for each in given) or filters.metadata or (filters.session and filters.participant)
    return [replace(each, varies=each.varies or bool(varies)) for each in found]


def _size(scope: Scope) -> str:
    most = vector_indexes.EXACT_UP_TO + 1
    if scope.test != _READABLE:
        where = scope.reach if scope.test == _TO_BE_GIVEN else scope.where  # That test is dear, and nearly all pass it.
        return f"(SELECT count(*) FROM (SELECT FROM recall_passage p WHERE {where} LIMIT {most}) few)"
    # For all of a space's events, the sessions' counters come close enough. Most large spaces show it in a few.
    some, every = (
        f"(SELECT sum(greatest(event_count, token_count / {_TOKENS_IN_PIECE}))::bigint FROM ({_LIVE} LIMIT {count}) s)"
        for count in (500, most)
    )
    return f"CASE WHEN {some} >= {most} THEN {most} ELSE {every} END"


@dataclass(frozen=True)
class ScopeStats:
    """What a search first asks the database."""

    scopes: list[Scope]  # Those that are not empty.
    outage: str | None = None  # Why the embedder cannot be had.
    dimensions: int | None = None  # Of the vectors that it has made.


def survey(space: Space, filters: Filters, embedder_key: int) -> ScopeStats:
    if not (found := _scopes(space, filters)):
        return ScopeStats([])
    embedder = f"(SELECT message FROM recall_outage WHERE space_id = %(space)s), {DIMENSIONS}"
    [(outage, dimensions, *sizes)] = found[0].fetch(
        f"SELECT {embedder}, {', '.join(map(_size, found))}", key=embedder_key
    )
    return ScopeStats(
        [replace(each, size=size) for each, size in zip(found, sizes, strict=True) if size], outage, dimensions
    )
