"""The short way to the API's views. They use keys, so the middleware for cookies would only cost an agent time."""

from contextlib import nullcontext, suppress
from functools import lru_cache
from uuid import UUID

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse
from django.urls import ResolverMatch, resolve

from memoryui import views
from memoryui.lib.crypto import token_hash
from memoryui.lib.database.prepared import Call, prefetch_rows
from memoryui.middleware import Handler
from sessions.queries.sessions import unscoped_session_by_id
from spaces.queries import unscoped_space_by_id
from teams.api_auth import token_in
from teams.queries import key_by_hash

_HEADERS = {"Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'", "Cache-Control": "no-store"}


@lru_cache(maxsize=1000)  # An agent calls one session's path again and again.
def _route(path: str) -> tuple[ResolverMatch, list[Call]]:
    """With the rows that its view will ask for."""
    match = resolve(path)
    calls = list[Call]()
    for name, query in (("space_id", unscoped_space_by_id), ("session_id", unscoped_session_by_id)):
        with suppress(KeyError, ValueError):
            calls.append((query, (UUID(match.kwargs[name]),)))
    return match, calls


def _call(request: HttpRequest) -> HttpResponse:
    request.get_host()  # Refuses a name that is not ours.
    match, calls = _route(request.path_info)
    request.resolver_match = match
    token = token_in(request.META)
    with prefetch_rows([(key_by_hash, (token_hash(token),)), *calls]) if token and calls else nullcontext():
        response = match.func(request, *match.args, **match.kwargs)
    if hasattr(response, "render"):
        response.render()
    if not response.streaming:
        response.headers["Content-Length"] = len(response.content)
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    return response


def middleware(get_response: Handler) -> Handler:
    """A path is served with or without its final slash, and never redirected: some clients fail on that."""

    def choose(request: HttpRequest) -> HttpResponse:
        if not views.is_api(request):
            return get_response(request)
        request.path_info = request.path_info.removesuffix("/") + "/"
        if request.path_info == "/api/docs/":
            return get_response(request)
        try:
            return _call(request)
        except (OperationalError, InterfaceError):
            return views.database_away(request)

    return choose
