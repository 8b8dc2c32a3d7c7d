from collections.abc import Iterable
from uuid import UUID

from memoryui.lib.errors import NotFound
from memoryui.lib.locks import lock_for_transaction
from sessions.models import Session
from sessions.queries.sessions import MISSING
from spaces.models import Space


def lock(session: Session, *, in_trash: bool = False) -> Session:
    """The session as it is now, held until the transaction ends. Its metadata loads only if it is used."""
    return _lock(session, deleted_at__isnull=not in_trash)


def lock_live_or_trashed(session: Session) -> Session:
    return _lock(session)


def lock_all(space: Space, ids: Iterable[UUID]) -> list[Session]:
    """Live or trashed, in an order that two callers agree on."""
    return list(space.session_set.select_for_update(no_key=True).filter(id__in=ids, erased=False).order_by("id"))


def _lock(session: Session, **state: bool) -> Session:
    try:
        current = Session.objects.select_for_update(no_key=True).defer("metadata").get(pk=session.pk, **state)
    except Session.DoesNotExist:
        raise NotFound(MISSING) from None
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
