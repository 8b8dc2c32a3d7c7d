"""API keys as DRF sees them."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import exceptions
from rest_framework.authentication import BaseAuthentication
from rest_framework.permissions import BasePermission
from rest_framework.request import Request

from teams import queries
from teams.access import Caller
from teams.models import Route, User
from teams.services import keys


def token_in(environment: dict[str, Any]) -> str | None:
    scheme, _, token = environment.get("HTTP_AUTHORIZATION", "").strip().partition(" ")
    return token.strip() if scheme.lower() in ("bearer", "token") else None


class KeyAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, Caller] | None:
        if (token := token_in(request.META)) is None:
            return None
        key = queries.live_key(token)
        if key is None:
            raise exceptions.AuthenticationFailed("The API key is unknown, expired or revoked.")
        keys.note_use(key)
        return key.holder.user, Caller.of(key.holder, Route.API, key)

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class HasKey(BasePermission):
    def has_permission(self, request: Request, view: Any) -> bool:
        if not isinstance(request.auth, Caller):
            raise exceptions.NotAuthenticated("Send an API key in the header `Authorization: Bearer <key>`.")
        return True


class KeyScheme(OpenApiAuthenticationExtension):
    target_class = KeyAuthentication
    name = "apiKey"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


def caller_of(request: Request) -> Caller:
    assert isinstance(request.auth, Caller)
    return request.auth
