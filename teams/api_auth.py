"""Authentication of API requests by key, for Django REST framework."""

from dataclasses import dataclass
from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import exceptions
from rest_framework.authentication import BaseAuthentication
from rest_framework.permissions import BasePermission
from rest_framework.request import Request

from memoryui.lib.crypto import token_hash
from teams import queries
from teams.access import Caller
from teams.models import ApiKey, Route, User
from teams.services import keys


@dataclass(frozen=True)
class Credentials:
    """What `request.auth` holds once a key is accepted."""

    caller: Caller


class KeyAuthentication(BaseAuthentication):
    """Reads the key anew for every request, so that a revoked key stops at once in every process."""

    def authenticate(self, request: Request) -> tuple[User | None, Credentials] | None:
        scheme, _, token = request.META.get("HTTP_AUTHORIZATION", "").strip().partition(" ")
        if scheme.lower() not in ("bearer", "token"):
            return None
        credentials = self.read_credentials(request, token_hash(token.strip()))
        return credentials.caller.user, credentials

    def read_credentials(self, request: Request, key_hash: str) -> Credentials:
        return Credentials(accept_key(queries.key_by_hash.first(key_hash)))

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


def accept_key(key: ApiKey | None) -> Caller:
    """Returns the caller that a key stands for, and notes its use. Raises a 401 if the key does not work."""
    if key is None or key.has_expired or not key.holder.user.is_active:
        raise exceptions.AuthenticationFailed("The API key is unknown, expired or revoked.")
    keys.record_use(key)
    return Caller.of(key.holder, Route.API, key)


class HasKey(BasePermission):
    """Refuses a request that sent no key."""

    def has_permission(self, request: Request, view: Any) -> bool:
        if not isinstance(request.auth, Credentials):
            raise exceptions.NotAuthenticated("Send an API key in the header `Authorization: Bearer <key>`.")
        return True


class KeyScheme(OpenApiAuthenticationExtension):
    """Describes keys in the OpenAPI schema."""

    target_class = KeyAuthentication
    match_subclasses = True
    name = "apiKey"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


def caller_of(request: Request) -> Caller:
    """Returns who sent an authenticated API request."""
    assert isinstance(request.auth, Credentials)
    return request.auth.caller
