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
    """`space_page` for a URL that also has a `session_id`. The view receives the live session."""

    def decorate(view: View) -> View:
        @space_page(need, methods)
        @wraps(view)
        def checked(request: SpaceRequest, session_id: UUID, **arguments: Any) -> HttpResponse:
            return view(request, get_session(request.space, session_id), **arguments)

        return checked

    return decorate


def ids(session: Session) -> tuple[UUID, UUID]:
    return session.space_id, session.id
