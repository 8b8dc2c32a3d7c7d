"""Reads sessions, stored messages and memories for the gateway. Each read is of one user's, or of anonymous ones."""

from collections.abc import Iterable
from datetime import date
from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet
from django.utils import timezone

from connectors.protocols.base import ANONYMOUS_PATTERN, user_of
from connectors.protocols.openai.history.alignment import Tree
from connectors.protocols.openai.history.items import Node, item_of
from connectors.protocols.openai.models import PROTOCOL, Link
from memories import queries as memory_queries
from memories.models import Memory
from memoryui.lib.database.prepared import PreparedQuery, PreparedValues, any_of
from memoryui.lib.fields import escape
from sessions.messages import parser
from sessions.models import FORK, MEMORY_API, Event, Revision, Session
from spaces.models import Space

FOREMOST_MEMORIES = 21
_CONTINUABLE = (PROTOCOL, FORK, MEMORY_API)
# In the order of `Node`'s fields.
_NODE_COLUMNS = (
    "event_id",
    "session_id",
    "event__sequence",
    "parent",
    "kind",
    "key",
    "event__version",
    "event__deleted",
    "event__aside",
    "differs",
    "is_relayed",
    "is_unanswered",
    "memory_ids",
)


def session_by_id(space: Space, user: str | None, session_id: UUID) -> Session | None:
    """Return the live session with this id, if it is the user's alone and the gateway can continue it."""
    sessions = Session.objects.filter(space=space, deleted_at=None, protocol__in=_CONTINUABLE).defer("metadata")
    session = sessions.filter(id=session_id).first()
    if session is None or session.guests or user_of(session.participant) != user:
        return None
    if user is None and session.protocol == MEMORY_API:
        return None
    session.space = space
    return session


def session_by_outside_id(space: Space, participant: str, outside_id: str) -> Session | None:
    sessions = Session.objects.filter(space=space, deleted_at=None, protocol=PROTOCOL).defer("metadata")
    session = sessions.filter(participant=participant, outside_id=outside_id).first()
    if session:
        session.space = space
    return session


@PreparedValues
def _node_rows(session_id: UUID) -> QuerySet[Link, Any]:
    return Link.objects.filter(session=session_id).values_list(*_NODE_COLUMNS)


def tree_of(session_id: UUID, user: str | None) -> Tree:
    """Return a session's stored messages, with the keys of all their versions."""
    nodes = {row[0]: Node(*row) for row in _node_rows(session_id)}
    if edited := [node.event_id for node in nodes.values() if node.version > 1]:
        for revision in Revision.objects.filter(event__in=edited).only("event_id", "body_json"):
            nodes[revision.event_id].later_keys.add(item_of(revision.body, user).key)
    return Tree(nodes.values())


def _links_of(space: Space, user: str | None) -> QuerySet[Link]:
    theirs = Q(session__participant=user) if user else Q(session__participant__regex=ANONYMOUS_PATTERN)
    return Link.objects.filter(theirs, session__space=space, session__deleted_at=None)


def nodes_by(space: Space, user: str | None, column: str, hashes: Iterable[Any]) -> dict[str, Node]:
    """Return the user's stored messages by `item_hash` or `response_hash`. Of two with one id, the newer counts.

    Without a user, an id that a provider gave to different messages in two sessions finds neither: one is a stranger's.
    """
    links = _links_of(space, user).filter(**{f"{column}__in": list(hashes)}).order_by("event__occurred_at")
    found = [(row[0], Node(*row[1:])) for row in links.values_list(column, *_NODE_COLUMNS)]
    newest = dict(found)
    if user is not None:
        return newest
    elsewhere = [(digest, node) for digest, node in found if node.session_id != newest[digest].session_id]
    ambiguous = {digest for digest, node in elsewhere if node.key != newest[digest].key}
    return {digest: node for digest, node in newest.items() if digest not in ambiguous}


def events_of(nodes: Iterable[Node]) -> dict[UUID, Event]:
    """Return the current events of these nodes, by id."""
    return Event.objects.defer("clipped_json").in_bulk([node.event_id for node in nodes])


def first_texts(nodes: Iterable[Node]) -> dict[UUID, str]:
    """Return the text that each of these nodes had before any correction, by its event's id."""
    ids = [node.event_id for node in nodes]
    texts = dict(Event.objects.filter(id__in=ids).values_list("id", "text"))
    for revision in Revision.objects.filter(event__in=ids, version=1):
        texts[revision.event_id] = parser.read(revision, revision.body).text
    return texts


def _active_memories(space_id: UUID, participant: str, today: date) -> QuerySet[Memory]:
    is_current = Q(expires_on=None) | Q(expires_on__gte=today)
    theirs = Memory.objects.filter(is_current, space=space_id, participant=participant, only_session_id=None)
    return memory_queries.in_state(theirs, "active").only("content", "version", "pinned")


@PreparedQuery
def _memories_among(space_id: UUID, participant: str, today: date, ids: list[UUID]) -> QuerySet[Memory]:
    return _active_memories(space_id, participant, today).filter(any_of("id", ids))


@PreparedQuery
def _foremost_memories(space_id: UUID, participant: str, today: date, ids: list[UUID]) -> QuerySet[Memory]:
    others = _active_memories(space_id, participant, today).exclude(any_of("id", ids))
    return others.order_by("-pinned", "-said_at", "id")[:FOREMOST_MEMORIES]


def memories_among(space: Space, user: str, ids: list[UUID]) -> list[Memory]:
    """Return those of these memories that are the user's, and active."""
    return _memories_among(space.id, escape(user), timezone.now().date(), ids) if ids else []


def foremost_memories(space: Space, user: str, *, leaving_out: list[UUID]) -> list[Memory]:
    """Return the first of the user's other active memories: the pinned, and then the newest."""
    return _foremost_memories(space.id, escape(user), timezone.now().date(), leaving_out)


def trashed_keys(space: Space, keys: Iterable[str]) -> list[tuple[str, bool]]:
    """Return those of the keys that a session in the trash holds, each with whether it is a relayed reply's."""
    links = Link.objects.filter(key__in=set(keys), session__space=space, session__deleted_at__isnull=False)
    return list(links.values_list("key", "is_relayed").distinct())
