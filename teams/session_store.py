"""Django's database store for browsers' sessions, with a prepared statement for the read that every page makes."""

from django.contrib.sessions.backends import db
from django.contrib.sessions.models import Session
from django.db.models import QuerySet
from django.utils import timezone

from memoryui.lib.database.prepared import PreparedQuery


@PreparedQuery
def _session_by_key(session_key: str) -> QuerySet[Session]:
    return Session.objects.filter(session_key=session_key)


class SessionStore(db.SessionStore):
    """Its name is a part of the salt that stored sessions are signed with, so it must stay."""

    def _get_session_from_db(self) -> Session | None:
        session = _session_by_key.first(self.session_key)
        if session is None or session.expire_date <= timezone.now():
            self._session_key = None
            return None
        return session
