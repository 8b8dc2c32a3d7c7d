"""Middleware for the request size limit, the pages' headers and time zone, sign-in, and error pages."""

from collections.abc import Callable
from contextlib import suppress
from io import BytesIO
from typing import Any
from urllib.parse import unquote, urlencode, urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.http import HttpRequest, HttpResponse
from django.shortcuts import resolve_url
from django.urls import Resolver404, resolve
from django.utils import timezone
from django.utils.deprecation import MiddlewareMixin

from memoryui import views
from memoryui.lib.call_stack import call_with_room
from memoryui.lib.errors import Refused
from memoryui.lib.pages import redirect, wants_fragment
from teams.sign_in_policy import PolicyNotMet

Handler = Callable[[HttpRequest], HttpResponse]

CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; font-src 'self'; "
    "connect-src 'self'; base-uri 'none'; frame-ancestors 'none'; form-action 'self'"
)
_SIGN_IN_PAGES = ("/accounts/", "/invitations/")


def request_size(get_response: Handler) -> Handler:
    """Refuses an oversized request before reading it. A view marked `takes_upload` has the upload limit instead."""

    def middleware(request: HttpRequest) -> HttpResponse:
        declared = request.META.get("CONTENT_LENGTH") or ""
        size = int(declared) if declared.isdigit() else 0
        if not declared and "chunked" in request.headers.get("Transfer-Encoding", "").lower():
            size = _buffer_chunked_body(request)
        if size > settings.MAX_REQUEST_BYTES:
            name = "MAX_UPLOAD_BYTES" if declared and _takes_upload(request) else "MAX_REQUEST_BYTES"
            if size > (limit := getattr(settings, name)):
                return views.error(request, 413, f"The request is over the limit of {limit:,} bytes (MEMORYUI_{name}).")
        return get_response(request)

    return middleware


def _buffer_chunked_body(request: HttpRequest) -> int:
    """Read a chunked body into memory and return its size. Django would read it as empty."""
    body = BytesIO()
    while body.tell() <= settings.MAX_REQUEST_BYTES and (chunk := request.META["wsgi.input"].read(1 << 16)):
        body.write(chunk)
    size = body.tell()
    body.seek(0)
    request._stream = body
    request.META["CONTENT_LENGTH"] = str(size)
    return size


def _takes_upload(request: HttpRequest) -> bool:
    try:
        return getattr(resolve(request.path_info).func, "takes_upload", False)
    except Resolver404:
        return False


def page_policy(get_response: Handler) -> Handler:
    """Activates the reader's time zone, and sets the Content-Security-Policy and Cache-Control headers."""

    def middleware(request: HttpRequest) -> HttpResponse:
        zone = None
        if name := request.COOKIES.get("memoryui_zone"):
            with suppress(ZoneInfoNotFoundError, ValueError, OSError):
                zone = ZoneInfo(unquote(name))
        with timezone.override(zone):
            response = call_with_room(get_response, request)
        response.headers.setdefault("Content-Security-Policy", _content_security_policy(request))
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    return middleware


def _content_security_policy(request: HttpRequest) -> str:
    if not (settings.OIDC_ISSUER and request.path_info.startswith(_SIGN_IN_PAGES)):
        return CONTENT_SECURITY_POLICY
    # The single sign-on form redirects to the provider, which may redirect again, and browsers check every hop.
    issuer = urlsplit(settings.OIDC_ISSUER)
    return f"{CONTENT_SECURITY_POLICY} https: {issuer.scheme}://{issuer.netloc}"


class SignInRequiredMiddleware(LoginRequiredMiddleware):
    """Requires a signed-in user. An htmx request gets a 401 with a link in place of a redirect."""

    def handle_no_permission(self, request: HttpRequest, view_func: Any) -> Any:
        if not request.headers.get("HX-Request"):
            return super().handle_no_permission(request, view_func)
        # Leaving the page would lose a draft, so the page says what happened and stays.
        back = urlencode({"next": request.htmx.current_url_abs_path or "/"})  # type: ignore[attr-defined]
        link = f"{resolve_url(settings.LOGIN_URL)}?{back}"
        return views.error(request, 401, "You are signed out. Sign in again in a new tab, then retry.", link=link)


def _page_behind(request: HttpRequest) -> str:
    """Return the page that a request came from or asks for, as a URL that a browser can open again."""
    if wants_fragment(request):
        return request.htmx.current_url_abs_path or ""  # type: ignore[attr-defined]
    if request.method in ("GET", "HEAD"):
        return request.get_full_path()
    referrer = request.headers.get("Referer", "")
    origin = request.build_absolute_uri("/")
    return "/" + referrer.removeprefix(origin) if referrer.startswith(origin) else ""


def _lead_to_sign_in(request: HttpRequest, error: PolicyNotMet) -> HttpResponse:
    """Send a browser to the page that says how to meet a team's sign-in policy, and that leads back afterwards."""
    link = f"{resolve_url('sign-in-needed', error.team.id)}?{urlencode({'next': _page_behind(request)})}"
    if wants_fragment(request):  # As when signed out, the page stays, with its draft.
        return views.error(request, 401, f"{error.message} Do so in a new tab, then retry.", link=link)
    if request.method == "POST":
        messages.error(request, "That was not carried out. Do it again once you have signed in.")
    return redirect(request, link)


class ErrorResponseMiddleware(MiddlewareMixin):
    """Turns a service's Refused, a lost database connection or a full disk into an error response."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, PolicyNotMet):
            return _lead_to_sign_in(request, error)
        if isinstance(error, Refused):
            return views.error(request, error.status, error.message)
        return views.unavailable(request, error)
