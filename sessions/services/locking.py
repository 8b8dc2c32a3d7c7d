"""Row locks on sessions, and locks on the keys that only one live session may have."""

from collections.abc import Iterable
from uuid import UUID

from django.db import connection
from django.db.models import QuerySet

from memoryui.lib.database.locks import lock_for_transaction, try_locks_for_transaction
from memoryui.lib.database.prepared import PreparedQuery
from memoryui.lib.errors import NotFound
from sessions.models import Session
from sessions.queries.sessions import MISSING
from spaces.models import Space


def locked_sessions() -> QuerySet[Session]:
    """Returns a queryset that locks the sessions that it reads."""
    return Session.objects.select_for_update(no_key=True).defer("metadata")


_lock_any = PreparedQuery(lambda key: locked_sessions().filter(pk=key))
_lock_live = PreparedQuery(lambda key: locked_sessions().filter(pk=key, deleted_at=None))
_lock_trashed = PreparedQuery(lambda key: locked_sessions().filter(pk=key, deleted_at__isnull=False))


def lock(session: Session, *, in_trash: bool = False) -> Session:
    """Locks a session until the transaction ends, and returns it as it is now. Its metadata loads only if used."""
    return _lock(session, _lock_trashed if in_trash else _lock_live)


def lock_live_or_trashed(session: Session) -> Session:
    return _lock(session, _lock_any)


def lock_all(space: Space, ids: Iterable[UUID]) -> list[Session]:
    """Locks and returns these sessions, live or trashed, in a fixed order so that two callers cannot deadlock."""
    return list(space.session_set.select_for_update(no_key=True).filter(id__in=ids, erased=False).order_by("id"))


def _lock(session: Session, query: PreparedQuery[Session]) -> Session:
    assert connection.in_atomic_block
    current = query.first(session.pk)
    if current is None:
        raise NotFound(MISSING)
    current.space = session.space
    return current


def holder_of_key(session: Session) -> Session | None:
    """Returns the live session that has this one's deduplication key. Until the commit, no other can take it."""
    if not session.deduplication_key:
        return None
    return _holder(session, deduplication_key=session.deduplication_key)


def holder_of_outside_id(session: Session) -> Session | None:
    """Like `holder_of_key`, for the id that another protocol or a file gave the session."""
    if session.outside_id is None:
        return None
    return _holder(session, **_outside_identity(session))


def try_lock_keys(sessions: list[Session]) -> bool:
    """Takes the locks of `holder_of_key` and `holder_of_outside_id` without waiting. Returns whether it has all."""
    names = []
    for session in sessions:
        if session.deduplication_key:
            names.append(_lock_name(session, {"deduplication_key": session.deduplication_key}))
        if session.outside_id is not None:
            names.append(_lock_name(session, _outside_identity(session)))
    return try_locks_for_transaction(names)


def _outside_identity(session: Session) -> dict[str, str | None]:
    return {"protocol": session.protocol, "participant": session.participant, "outside_id": session.outside_id}


def _lock_name(session: Session, identity: dict[str, str | None]) -> str:
    return f"session {session.space_id} {identity}"


def _holder(session: Session, **identity: str | None) -> Session | None:
    lock_for_transaction(_lock_name(session, identity))
    holder = Session.objects.filter(space_id=session.space_id, deleted_at=None, **identity).first()
    if holder:
        holder.space = session.space
    return holder
