from collections.abc import Iterable
from uuid import UUID

from django.db import connection
from django.db.models import QuerySet

from memoryui.lib.database.locks import lock_for_transaction
from memoryui.lib.database.prepared import PreparedQuery
from memoryui.lib.errors import NotFound
from sessions.models import Session
from sessions.queries.sessions import MISSING
from spaces.models import Space


def locked_sessions() -> QuerySet[Session]:
    return Session.objects.select_for_update(no_key=True).defer("metadata")


_either = PreparedQuery(lambda key: locked_sessions().filter(pk=key))
_live = PreparedQuery(lambda key: locked_sessions().filter(pk=key, deleted_at=None))
_trashed = PreparedQuery(lambda key: locked_sessions().filter(pk=key, deleted_at__isnull=False))


def lock(session: Session, *, in_trash: bool = False) -> Session:
    """The session as it is now, held until the transaction ends. Its metadata loads only if it is used."""
    return _lock(session, _trashed if in_trash else _live)


def lock_live_or_trashed(session: Session) -> Session:
    return _lock(session, _either)


def lock_all(space: Space, ids: Iterable[UUID]) -> list[Session]:
    """Live or trashed, in an order that two callers agree on."""
    return list(space.session_set.select_for_update(no_key=True).filter(id__in=ids, erased=False).order_by("id"))


def _lock(session: Session, rows: PreparedQuery[Session]) -> Session:
    assert connection.in_atomic_block
    if (current := rows.first(session.pk)) is None:
        raise NotFound(MISSING)
    current.space = session.space
    return current


def holder_of_key(session: Session) -> Session | None:
    """The live session that has this one's deduplication key. Until the transaction ends, no other can take it."""
    return _holder(session, deduplication_key=session.deduplication_key) if session.deduplication_key else None


def holder_of_outside_id(session: Session) -> Session | None:
    if session.outside_id is None:
        return None
    return _holder(session, protocol=session.protocol, participant=session.participant, outside_id=session.outside_id)


def _holder(session: Session, **identity: str) -> Session | None:
    lock_for_transaction(f"session {session.space_id} {identity}")
    holder = Session.objects.filter(space_id=session.space_id, deleted_at=None, **identity).first()
    if holder:
        holder.space = session.space
    return holder
