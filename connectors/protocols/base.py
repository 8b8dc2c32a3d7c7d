"""What the translations of other people's HTTP APIs have in common."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from rest_framework.response import Response
from rest_framework.views import APIView

from memoryui.lib import times
from memoryui.lib.api.codecs import handle_exception
from memoryui.lib.errors import Invalid, NotFound
from memoryui.lib.exact_json import Raw
from memoryui.lib.fields import escape
from sessions.identity import ANONYMOUS, fingerprint
from sessions.models import NO_USER

NOBODY = f"^({ANONYMOUS}|{NO_USER})$"
_MAX_ID_BYTES = 500


class ProtocolView(APIView):
    """Not in our OpenAPI description: its owner describes it."""

    schema = None

    def error_reply(self, status: int, message: str) -> tuple[int, dict[str, Any]]:
        return status, {"detail": message}

    def get_exception_handler(self) -> Callable[..., Any]:
        def handle(error: Exception, context: dict[str, Any]) -> Response | None:
            if response := handle_exception(error, context):
                detail = response.data["detail"]
                if isinstance(detail, list):
                    places = [".".join(map(str, each["loc"][1:])) for each in detail]
                    detail = " ".join(
                        f"{at}: {each['msg']}".lstrip(": ") for at, each in zip(places, detail, strict=True)
                    )
                response.status_code, response.data = self.error_reply(response.status_code, detail)
            return response

        return handle


class NotServed(ProtocolView):
    """404 and not 501, which their clients would retry."""

    protocol = ""

    def http_method_not_allowed(self, request: Any, *args: Any, **kwargs: Any) -> Response:
        raise NotFound(f"MemoryUI does not serve this part of the {self.protocol} API.")


def shorten_id(name: str) -> str:
    """An outside id that is short enough for an index. Two that differ stay different."""
    if len(escape(name).encode()) <= _MAX_ID_BYTES:
        return name
    return f"{name[:60]}…{fingerprint(name)}"


def user_of(participant: str) -> str | None:
    return None if re.fullmatch(NOBODY, participant) else participant


def parse_timestamp(value: Any) -> datetime:
    """From ISO 8601, or from seconds or milliseconds since 1970."""
    if isinstance(value, str):
        return times.from_wire(value)
    try:
        if isinstance(value, bool):
            raise TypeError
        number = float(value.text if isinstance(value, Raw) else value)
        return times.from_wire(datetime.fromtimestamp(number / 1000 if number >= 1e12 else number, UTC).isoformat())
    except (TypeError, ValueError, OverflowError, OSError):
        raise Invalid("Expected an ISO 8601 time, or seconds since 1970.") from None
