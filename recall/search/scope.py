"""Turns a search's filters into scopes: SQL conditions for the passages that it may return.

Every filter is applied here, before anything is ranked or cut.
Scopes are SQL, because the ORM takes longer to write a search's statements than PostgreSQL takes to run them.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from django.core.exceptions import EmptyResultSet
from django.db import connection, transaction
from django.db.models import QuerySet
from django.utils import timezone

from memories.models import Memory
from memoryui.lib.database.prepared import fetch, fetch_long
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
_UNREADABLE_SESSIONS = """SELECT id FROM conversations_session WHERE space_id = %(space)s AND deleted_at IS NOT NULL
    AND (purged_at IS NULL OR purge_at IS NOT NULL OR erased)"""
_READABLE_EVENT = f"p.memory_id IS NULL AND p.session_id NOT IN ({_UNREADABLE_SESSIONS})"
_LIVE_SESSIONS = """SELECT * FROM conversations_session
    WHERE space_id = %(space)s AND deleted_at IS NULL AND event_count > 0"""
_TOKENS_PER_PASSAGE = 220
_FEW_SESSIONS = 500
_SESSIONS_OF_PARTICIPANT = """SELECT session_id FROM conversations_sessionlookup
    WHERE terms @> ARRAY[%(person)s::int] AND %(participant)s = ANY(participants) AND (
        SELECT space_id = %(space)s AND deleted_at IS NULL FROM conversations_session WHERE id = session_id)"""
# As `memories.queries.has_unsettled_source`. Only kept memories have passages, so this is all that is left to check.
_NOT_STALE = """NOT EXISTS (SELECT FROM memories_source s JOIN conversations_event e ON e.id = s.event_id
    WHERE s.memory_id = p.memory_id AND e.version > 1 AND e.version > s.accepted_version OFFSET 0)"""
_NOT_EXPIRED = "(expires_on IS NULL OR expires_on >= %(today)s)"
_USABLE_MEMORY = f"(SELECT {_NOT_EXPIRED} FROM memories_memory WHERE id = p.memory_id) AND {_NOT_STALE}"


@dataclass(frozen=True)
class Filters:
    """What a search is limited to.

    `role` and `event_type` leave memories out. A memory has the session and metadata of its sources.
    """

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
    """The events' or memories' passages that a search may return, as SQL conditions on `recall_passage p`.

    An index finds them by `index_sql`, and they must also pass `filter_sql`. Their neighbours need only pass that.
    """

    index_sql: str
    filter_sql: str
    values: dict[str, Any]  # The parameters of both.
    kind: str
    is_whole_space: bool = False
    unprepared: bool = False  # Its SQL holds data, so it is not worth preparing.
    size: int = 0  # Counted up to just past what is scanned exactly.

    @property
    def is_large(self) -> bool:
        """Whether it is too large to scan exactly, and must be searched through indexes."""
        return self.size > vector_indexes.EXACT_UP_TO

    @property
    def assumed_size(self) -> int:
        """Its size. Past the exact limit that is unknown, but any larger figure ranks rare words alike."""
        return 10 * vector_indexes.EXACT_UP_TO if self.is_large else self.size

    @property
    def kind_sql(self) -> str:
        """The condition that lets PostgreSQL use the partial indexes of this kind of passage."""
        return f"p.memory_id IS {'NULL' if self.kind == EVENT else 'NOT NULL'}"

    @property
    def where(self) -> str:
        return f"{self.index_sql} AND {self.filter_sql}"

    def narrowed(self, condition: str, **values: Any) -> "Scope":
        """Returns this scope with one more filter."""
        return replace(self, filter_sql=f"{self.filter_sql} AND {condition}", values=self.values | values)

    def narrowed_by_index(self, condition: str, **values: Any) -> "Scope":
        """Like `narrowed`, for a condition with an index of its own, which is the better way into a whole space."""
        scope = self.narrowed(condition, **values)
        if not self.is_whole_space:
            return scope
        index_sql = f"{self.index_sql} AND {condition}"
        return replace(scope, index_sql=index_sql, is_whole_space=False, unprepared=True, size=0)

    def measured(self) -> "Scope":
        """Returns this scope with its size, which takes a query."""
        [(size,)] = self.fetch(f"SELECT {_size_sql(self)}")
        return replace(self, size=size)

    def fetch(self, sql: str, **values: Any) -> list[Any]:
        """Runs SQL with this scope's parameters and `values`, and returns its rows."""
        if self.unprepared or self.is_large:  # A space's vector index only serves a plan that was made for that space.
            return fetch(sql, self.values | values, prepared=False)
        return fetch_long(sql, self.values | values)

    @contextmanager
    def forcing_indexes(self) -> Iterator[None]:
        """In a large scope, makes the queries of the block use indexes.

        None may then scan the table in hope of early matches, and a vector scan goes on until enough rows pass.
        """
        if not self.is_large:
            yield
            return
        with transaction.atomic():
            connection.cursor().execute(f"SET LOCAL enable_seqscan = off; {vector_indexes.SEARCH_SETTINGS}")
            yield


@dataclass(frozen=True)
class ScopeStats:
    """A search's scopes with their sizes, and the state of the space's embedder."""

    scopes: list[Scope]  # Those that are not empty.
    read: list[Any] = field(default_factory=list)  # What was read of each. None for a large one.
    outage: str | None = None  # Why the embedder is not available.
    dimensions: int | None = None  # Of the vectors that it has made.


def measure(
    space: Space, filters: Filters, embedder_key: int, read_sql: Callable[[Scope], str], values: dict[str, Any]
) -> ScopeStats:
    """Builds the scopes of a search, and reads their sizes and the embedder's state with one query.

    To save a round trip, that query also runs `read_sql` with `values` on each scope that turns out to be small.
    """
    scopes = _scopes(space, filters)
    if not scopes:
        return ScopeStats([])
    sizes = ", ".join(f"{_size_sql(scope)} AS {scope.kind}_size" for scope in scopes)
    columns = ["(SELECT message FROM recall_outage WHERE space_id = %(space)s)", DIMENSIONS]
    for scope in scopes:
        is_small = f"{scope.kind}_size BETWEEN 1 AND {vector_indexes.EXACT_UP_TO}"
        columns += [f"{scope.kind}_size", f"CASE WHEN {is_small} THEN ({read_sql(scope)}) END"]
    sql = f"SELECT {', '.join(columns)} FROM (SELECT {sizes} OFFSET 0) sizes"
    [(outage, dimensions, *results)] = scopes[0].fetch(sql, key=embedder_key, **values)

    stats = ScopeStats([], [], outage, dimensions)
    for scope, size, read in zip(scopes, results[::2], results[1::2], strict=True):
        if size:
            stats.scopes.append(replace(scope, size=size))
            stats.read.append(read)
    return stats


def _scopes(space: Space, filters: Filters) -> list[Scope]:
    """Returns a scope for each kind of passage. PostgreSQL plans two plain queries far better than one with an OR."""
    values: dict[str, Any] = {
        "space": space.id,
        "session": filters.session.id if filters.session else None,
        "participant": escape(filters.participant or ""),
        "person": lookup.person_term(space.id, filters.participant or ""),
        "today": timezone.now().date(),
    }
    scopes = []
    if EVENT in filters.kinds:
        scopes.append(_event_scope(space, filters, values))
    if MEMORY in filters.kinds and space.long_term_memory and filters.role is None and filters.event_type is None:
        scopes.append(_memory_scope(space, filters, values))

    bounds = []
    if filters.since:
        bounds.append("p.occurred_at >= %(since)s")
    if filters.until:
        bounds.append("p.occurred_at < %(until)s")
    if bounds:
        between = " AND ".join(bounds)
        scopes = [scope.narrowed_by_index(between, since=filters.since, until=filters.until) for scope in scopes]

    if _puts_data_in_sql(filters):
        scopes = [replace(scope, unprepared=True) for scope in scopes]
    return scopes


def _puts_data_in_sql(filters: Filters) -> bool:
    """Returns whether a filter goes through `_ids_sql`."""
    if filters.metadata or (filters.session and filters.participant):
        return True
    inlined = (filters.role, filters.event_type, filters.memories, filters.sessions, filters.events)
    return any(each is not None for each in inlined)


def _event_scope(space: Space, filters: Filters, values: dict[str, Any]) -> Scope:
    session_ids = _session_ids_sql(space, filters, filters.participant)
    if session_ids:
        scope = Scope(f"p.session_id = ANY({session_ids})", "true", values, EVENT)
    else:
        scope = Scope("p.space_id = %(space)s", _READABLE_EVENT, values, EVENT, is_whole_space=True)

    columns = {"role": filters.role, "type": filters.event_type}
    wanted = {name: value for name, value in columns.items() if value is not None}
    if not wanted and filters.events is None:
        return scope
    events = Event.objects.all() if filters.events is None else filters.events
    events = events.filter(**wanted)
    # If few events have an unusual role or type, their ids are a better way in than the whole space.
    if scope.is_whole_space and any(value not in USUAL[name] for name, value in wanted.items()):
        in_space = events.filter(session__space=space).order_by()
        if not in_space[vector_indexes.EXACT_UP_TO :].exists():
            scope = Scope(f"p.event_id = ANY(ARRAY({_ids_sql(in_space)}))", _READABLE_EVENT, values, EVENT)
    return scope.narrowed(f"EXISTS (SELECT FROM ({_ids_sql(events)}) passing WHERE id = p.event_id OFFSET 0)")


def _memory_scope(space: Space, filters: Filters, values: dict[str, Any]) -> Scope:
    conditions = []
    if filters.memories is not None:
        conditions.append(f"id IN ({_ids_sql(filters.memories)})")
    if filters.participant is not None:
        conditions.append("participant = %(participant)s")
        # The "no user" participant's memories are each one session's own.
        conditions.append("(only_session_id IS NULL OR only_session_id = %(session)s)")
    session_ids = _session_ids_sql(space, filters, participant=None)
    if session_ids:
        from_sessions = f"SELECT memory_id FROM memories_source WHERE session_id = ANY({session_ids})"
        conditions.append(f"id = ANY(ARRAY({from_sessions}))")
    if not conditions:
        every_memory = "p.space_id = %(space)s AND p.memory_id IS NOT NULL"
        return Scope(every_memory, _USABLE_MEMORY, values, MEMORY, is_whole_space=True)

    conditions.append("space_id = %(space)s")
    if filters.memories is None:
        conditions.append(_NOT_EXPIRED)
    memory_ids = f"SELECT id FROM memories_memory WHERE {' AND '.join(conditions)}"
    return Scope(f"p.memory_id = ANY(ARRAY({memory_ids}))", _NOT_STALE, values, MEMORY)


def _session_ids_sql(space: Space, filters: Filters, participant: str | None) -> str | None:
    """Returns an SQL array of the ids of the sessions to search, or None for all of them.

    It is no join, which can turn quadratic while the table's statistics lag behind an import.
    """
    if filters.metadata or filters.sessions is not None or (filters.session and participant is not None):
        sessions = Session.objects.all() if filters.sessions is None else filters.sessions
        sessions = sessions.filter(space=space, deleted_at=None)
        sessions = sessions.filter(*(condition.on("lookup__metadata") for condition in filters.metadata))
        if filters.session is not None:
            sessions = sessions.filter(id=filters.session.id)
        if participant is not None:
            sessions = sessions.filter(lookup.with_any_participant(space.id, [participant]))
        return f"ARRAY({_ids_sql(sessions)})"
    if filters.session:
        return "ARRAY[%(session)s::uuid]"
    if participant is not None:
        return f"ARRAY({_SESSIONS_OF_PARTICIPANT})"
    return None


def _size_sql(scope: Scope) -> str:
    """Returns an SQL expression for a scope's size, which stops counting once the scope is known to be large."""
    most = vector_indexes.EXACT_UP_TO + 1
    if scope.filter_sql == _READABLE_EVENT:
        # For all of a space's events, the sessions' counters come close enough. Most large spaces show it in a few.
        return f"""(SELECT CASE WHEN passages >= {most} THEN {most} WHEN sessions < {_FEW_SESSIONS} THEN passages
            ELSE (SELECT passages FROM {_estimate_sql(most)}) END FROM {_estimate_sql(_FEW_SESSIONS)})"""
    # Testing whether a memory is usable is slow, and nearly all are.
    where = scope.index_sql if scope.filter_sql == _USABLE_MEMORY else scope.where
    return f"(SELECT count(*) FROM (SELECT FROM recall_passage p WHERE {where} LIMIT {most}) few)"


def _estimate_sql(session_count: int) -> str:
    passages = f"greatest(event_count, token_count / {_TOKENS_PER_PASSAGE})"
    sessions = f"({_LIVE_SESSIONS} LIMIT {session_count}) s"
    return f"(SELECT sum({passages})::bigint AS passages, count(*) AS sessions FROM {sessions}) estimate"


def _ids_sql(rows: QuerySet[Any]) -> str:
    """Returns a queryset's SQL for its ids, with its parameters written in."""
    try:
        sql, values = rows.order_by().values("id").query.sql_with_params()
    except EmptyResultSet:
        return "SELECT NULL::uuid WHERE false"
    return connection.ops.compose_sql(sql, values).replace("%", "%%")  # type: ignore[attr-defined]


def array_of(ids: Any) -> str:
    """Returns numbers as a PostgreSQL array literal."""
    return "{" + ",".join(map(str, ids)) + "}"
