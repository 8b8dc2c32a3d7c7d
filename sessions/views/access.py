"""The access decorator and the URL arguments that a session's pages share."""

from collections.abc import Callable
from functools import wraps
from typing import Any
from uuid import UUID

from django.http import HttpResponse

from sessions.models import Session
from sessions.queries.sessions import get_session
from spaces.decorators import SpaceRequest, space_page
from teams.models import Role
from teams.pages import GET, View


def session_page(need: Role, methods: tuple[str, ...] = GET) -> Callable[[View], View]:
    """Decorate a view as `space_page` does, for a URL with a `session_id`. The view receives the live session."""

    def decorate(view: View) -> View:
        @space_page(need, methods)
        @wraps(view)
        def checked(request: SpaceRequest, session_id: UUID, **arguments: Any) -> HttpResponse:
            return view(request, get_session(request.space, session_id), **arguments)

        return checked

    return decorate


def ids(session: Session) -> tuple[UUID, UUID]:
    """Return the space id and the session id, which a session's URLs take as arguments."""
    return session.space_id, session.id
