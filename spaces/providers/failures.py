"""Turns what went wrong with a call to a model into an `LlmError`, with advice for an admin."""

import math
import re
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any

from django.utils import timezone

from memoryui.lib import outbound
from memoryui.lib.coerce import dict_or_empty
from memoryui.lib.errors import Refused
from memoryui.lib.text import clean, one_line

_LONGEST_WAIT = 3600
# How vendors name a refusal by their moderation, in an error's code or in its message.
_FILTER_WORDS = re.compile(
    r"content[_ ]filter(?!_error)|content[_ ](management )?policy|ResponsibleAIPolicyViolation|moderation_blocked"
    r"|requires moderation|(input|prompt|content) was flagged|PROHIBITED_CONTENT|data_inspection_failed"
    r"|content exists risk|^refusal$",
    re.IGNORECASE,
)
_BAD_KEY_WORDS = re.compile(r"API key (not valid|expired)|pass a valid API key", re.IGNORECASE)  # Gemini's 400.
_ADVICE = {
    402: "It asks for payment or more credit.",
    429: "Its rate limit or quota is used up.",
}


class LlmError(Refused):
    """A call to a model failed. The message tells an admin what went wrong and what to change."""

    def __init__(
        self,
        message: str,
        *,
        code: int | None = None,
        retryable: bool = False,
        retry_after: int = 0,
        is_filtered: bool = False,
    ) -> None:
        super().__init__(message)
        self.code = code  # The HTTP status. None for a filter, whose 400 or 403 does not mean what those usually do.
        self.retryable = retryable  # Trying again later may work.
        self.retry_after = retry_after
        self.is_filtered = is_filtered  # A content filter, or the model itself, refused the prompt or the reply.


def timeout_error(timeout: float) -> LlmError:
    """Return the error for a timeout."""
    return LlmError(f"The endpoint did not answer within {timeout:.0f} seconds.", retryable=True)


def connection_error(cause: BaseException | None) -> LlmError:
    """Return the error for a call that got no HTTP response."""
    if isinstance(cause, Refused):
        return LlmError(cause.message, retryable=not isinstance(cause, outbound.Blocked))
    if "SSL" in str(cause):
        return LlmError("The TLS handshake failed. Check the certificate, or use http:// if the endpoint has none.")
    return LlmError("Could not connect. Check the host and port, and that the endpoint is running.", retryable=True)


def json_of(response: Any) -> Any:
    """Return a response's body as parsed JSON, or None if it is something else."""
    try:
        return response.json()
    except (ValueError, RecursionError):
        return None


def error_in(body: Any) -> dict[str, Any]:
    """Return the `error` of a body, or an empty dict. Gemini wraps the body in a list, and some send only a string."""
    if isinstance(body, list) and body:
        body = body[0]
    error = dict_or_empty(body).get("error")
    return {"message": error} if error and isinstance(error, str) else dict_or_empty(error)


def status_error(response: Any, *, model: str, api_key: str) -> LlmError:
    """Return the error for an HTTP status other than success, with advice on what to change."""
    status = response.status_code
    body = json_of(response)
    error = error_in(body) or dict_or_empty(body)
    opening = f"The endpoint answered {status}."
    # The message of a 401 often repeats a part of the key.
    said = "" if status == 401 else _own_words(error, api_key)
    if status not in (401, 404, 429) and _is_from_filter(error):
        return LlmError(f"{opening} Its content filter refused the text.{said}", is_filtered=True)
    code = 401 if status == 400 and _BAD_KEY_WORDS.search(said) else status
    wait = _seconds_to_wait(response.headers, error)
    return LlmError(
        f"{opening} {_advice(code, model, api_key)}{said}",
        code=code,
        retryable=code in (408, 409, 429) or code >= 500 or (code == 402 and wait is not None),
        retry_after=wait or 0,
    )


def reported_error(response: Any, error: dict[str, Any], *, api_key: str) -> LlmError:
    """Return the error for a failure inside a 200, which a router sends once its provider has begun to work."""
    said = _own_words(error, api_key)
    if _is_from_filter(error):
        return LlmError(f"The endpoint's content filter refused the text.{said}", is_filtered=True)
    code = error.get("code")
    return LlmError(
        f"The endpoint reported an error.{said}",
        code=code if isinstance(code, int) and 400 <= code < 600 else None,
        retryable=True,
        retry_after=_seconds_to_wait(response.headers, error) or 0,
    )


def _advice(code: int, model: str, api_key: str) -> str:
    if code < 400:
        return "It redirects, and redirects are not followed. Enter the final URL."
    if code in (401, 403):
        return "It refused the key." if api_key else "It needs a key."
    if code == 404:
        return f"It does not know the model {model}, or the base URL is wrong (most end in /v1)."
    return _ADVICE.get(code, "It has a fault of its own." if code >= 500 else "It refused the request.")


def _own_words(error: dict[str, Any], api_key: str) -> str:
    """Return a sentence that quotes the error's message without the key, or "" if it has none.

    Nothing else of a body is passed on, so that a base URL cannot be used to read other pages.
    """
    message = error.get("message")
    if not isinstance(message, str) or not message.strip():
        return ""
    if api_key:
        message = message.replace(api_key, "[key]")
    return f" It said: {one_line(clean(message), 300)}"


def _is_from_filter(error: dict[str, Any]) -> bool:
    """Return whether an error is a refusal by a content filter, by moderation or by a guardrail."""
    metadata = dict_or_empty(error.get("metadata"))  # OpenRouter's, where `raw` is its provider's own error.
    if metadata.keys() & {"flagged_input", "reasons", "patterns"}:
        return True
    texts = (
        error.get("code"),
        error.get("type"),
        error.get("message"),
        dict_or_empty(error.get("innererror")).get("code"),
        metadata.get("error_type"),
        metadata.get("raw"),
    )
    return any(isinstance(text, str) and _FILTER_WORDS.search(text) for text in texts)


def _seconds_to_wait(headers: Any, error: dict[str, Any]) -> int | None:
    """Return how long the endpoint asks us to wait, up to an hour, or None if it does not say."""
    retry_after = headers.get("Retry-After", "")
    waits = [_number(retry_after), _number(headers.get("retry-after-ms", "")) / 1000]
    with suppress(ValueError, TypeError, OverflowError):
        waits.append((parsedate_to_datetime(retry_after) - timezone.now()).total_seconds())
    details = error.get("details")
    for detail in details if isinstance(details, list) else ():  # Gemini's `RetryInfo`, such as "37s".
        waits.append(_number(str(dict_or_empty(detail).get("retryDelay")).removesuffix("s")))
    wait = next(filter(math.isfinite, waits), None)
    return None if wait is None else min(max(math.ceil(wait), 0), _LONGEST_WAIT)


def _number(text: str) -> float:
    """Return the number in `text`, or NaN."""
    try:
        return float(text)
    except ValueError:
        return math.nan
