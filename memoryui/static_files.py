"""Serves the static files compressed, under URLs that name their version, so that a browser keeps them for good.

There is no `collectstatic` step. Each process hashes and compresses a file when it first needs to.
"""

import gzip
import hashlib
from functools import cache
from http import HTTPStatus
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.staticfiles import finders
from django.contrib.staticfiles.storage import StaticFilesStorage
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from whitenoise.middleware import WhiteNoiseMiddleware

from memoryui.compression import accepts_gzip

_FOR_GOOD = "max-age=31536000, public, immutable"
_TEXT_FILES = (".css", ".js", ".svg")


def _read(name: str) -> bytes:
    path = finders.find(name)
    return Path(path).read_bytes() if path else b""


@cache
def _version(name: str) -> str:
    return hashlib.sha256(_read(name)).hexdigest()[:8]


@cache
def _compressed(name: str) -> bytes:
    return gzip.compress(_read(name), compresslevel=6, mtime=0)


class VersionedStorage(StaticFilesStorage):
    """Adds a hash of its content to each file's URL."""

    def url(self, name: str | None) -> str:
        return f"{super().url(name)}?v={_version(name)}" if name else super().url(name)


class StaticFilesMiddleware(WhiteNoiseMiddleware):
    """WhiteNoise, which finds the file and answers conditional and range requests, with gzip and lasting caching."""

    def serve(self, static_file: Any, request: HttpRequest) -> HttpResponseBase:
        response = super().serve(static_file, request)
        name = request.path_info.removeprefix(settings.STATIC_URL)
        # During an upgrade, an old server may be asked for the new version. Its answer must not be kept.
        if response.status_code < HTTPStatus.BAD_REQUEST and request.GET.get("v") == _version(name):
            response.headers["Cache-Control"] = _FOR_GOOD
        if not name.endswith(_TEXT_FILES):
            return response
        response.headers["Vary"] = "Accept-Encoding"
        if request.method != "GET" or response.status_code != HTTPStatus.OK or not accepts_gzip(request):
            return response
        response.file_to_stream.close()
        compressed = HttpResponse(_compressed(name), headers=response.headers)
        compressed.headers["Content-Encoding"] = "gzip"
        compressed.headers["Content-Length"] = len(compressed.content)
        return compressed
