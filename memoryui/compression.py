"""Middleware that compresses the pages of a space, where the size of a reply gives no secret away.

Whoever watches an encrypted connection sees each reply's size. If they can also have a page fetched again and again
with guesses of their own in it, a right guess makes it smaller (the BREACH attack). `may_compress` leaves such replies
out. In the others, Django masks the CSRF token anew each time, and a padding of random length blurs the size.
"""

import gzip
import re
import secrets
from io import BytesIO

from django.http import HttpRequest, HttpResponse
from django.utils.cache import patch_vary_headers

from memoryui.middleware import Handler

_SMALLEST = 1400  # A shorter reply fits one packet as it is.
_MAX_PADDING = 256
_LEVEL = 3  # Higher levels take twice as long, for a tenth less.
_GZIP = re.compile(r"(?:^|,)\s*gzip\s*(?:;\s*q=(?!0(?:\.0*)?\s*(?:,|$))[\d.]+\s*)?(?:,|$)", re.IGNORECASE)


def accepts_gzip(request: HttpRequest) -> bool:
    """Return whether the client names gzip, and does not refuse it with `q=0`."""
    return _GZIP.search(request.META.get("HTTP_ACCEPT_ENCODING", "")) is not None


def may_compress(request: HttpRequest) -> bool:
    """Return whether the reply holds no credential, and only its reader can have asked for it."""
    # New keys and invitations are shown in answer to a POST. Sign-in's links, secrets and codes are on other paths.
    if request.method != "GET" or not request.path_info.startswith("/spaces/"):
        return False
    # A page marks what it asks for by itself. Anyone who talks to an agent can make a poll answer, for example.
    if "HTTP_X_AUTOMATIC" in request.META:
        return False
    # Only htmx sets that mark, and names the open page. A plain `fetch` does neither.
    if request.META.get("HTTP_SEC_FETCH_DEST") == "empty" and "HTTP_HX_CURRENT_URL" not in request.META:
        return False
    site = request.META.get("HTTP_SEC_FETCH_SITE")
    if site is None:  # Browsers leave it out over plain HTTP, where nothing is hidden anyway.
        return not request.is_secure()
    return site in ("same-origin", "none")


def _is_large_page(response: HttpResponse) -> bool:
    if response.streaming or response.has_header("Content-Encoding") or response.has_header("Content-Disposition"):
        return False
    return response.get("Content-Type", "").startswith("text/html") and len(response.content) >= _SMALLEST


def _padded_gzip(content: bytes) -> bytes:
    """Compress `content`. The padding is the file name in gzip's header, which clients ignore."""
    padding = "x" * secrets.randbelow(_MAX_PADDING)
    packed = BytesIO()
    with gzip.GzipFile(padding, "wb", _LEVEL, packed, mtime=0) as file:
        file.write(content)
    return packed.getvalue()


def middleware(get_response: Handler) -> Handler:
    def compress(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        if may_compress(request) and _is_large_page(response):
            patch_vary_headers(response, ["Accept-Encoding"])
            if accepts_gzip(request):
                response.content = _padded_gzip(response.content)
                response.headers["Content-Encoding"] = "gzip"
                response.headers["Content-Length"] = len(response.content)
        return response

    return compress
