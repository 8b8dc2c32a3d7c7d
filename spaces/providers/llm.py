"""The client for a space's chat model at an OpenAI-compatible endpoint, and the wording of its errors."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from django.conf import settings

from memoryui.lib import crypto, outbound
from memoryui.lib.errors import Refused
from memoryui.lib.text import clean, one_line
from spaces.models import Exchange, Space

MAY_BE_TOO_LONG = (400, 413)  # What endpoints answer to a prompt that does not fit the model.
CUT_OFF = "The model's reply was cut off by the model's length limit."
_TEST_SECONDS = 25


@dataclass(frozen=True)
class Endpoint:
    """A model, with the URL and key to call it by."""

    model: str
    base_url: str
    api_key: str = field(repr=False)
    allow_private: bool
    exchange: str = Exchange.JSON


@dataclass(frozen=True)
class Reply:
    """A chat model's answer, with its token counts and how long it took."""

    text: str
    prompt_tokens: int
    completion_tokens: int
    seconds: float
    cut_short: bool


class LlmError(Refused):
    """A call to a model failed. The message tells an admin what went wrong and what to change."""

    def __init__(self, message: str, *, code: int | None = None, retryable: bool = False, retry_after: int = 0) -> None:
        super().__init__(message)
        self.code = code
        self.retryable = retryable  # Trying again later may work.
        self.retry_after = retry_after


def endpoint(*, model: str | None, base_url: str | None, api_key: str | None) -> Endpoint | None:
    """Return the endpoint for a space's settings, with the server's as defaults. None if there is no model or URL."""
    model = model or settings.LLM_MODEL
    if not model or not (base_url or settings.LLM_BASE_URL):
        return None
    if base_url:  # The server's own key never goes to a space's URL.
        return Endpoint(model, base_url, api_key or "", settings.ALLOW_PRIVATE_URLS)
    # By setting this URL, the operator has allowed its address.
    return Endpoint(model, settings.LLM_BASE_URL, api_key or settings.LLM_API_KEY, allow_private=True)


def is_set_up(space: Space) -> bool:
    """Return whether the space has a chat model, its own or the server's."""
    return endpoint(model=space.llm_model_name, base_url=space.llm_base_url, api_key=None) is not None


def answer_text(reply: Reply) -> str:
    """Return a reply's text without the thoughts that local reasoning models put first. Raises if it was cut off."""
    if reply.cut_short:
        raise LlmError(CUT_OFF, retryable=True)
    return reply.text.rpartition("</think>")[2].strip()


def stored_key(space: Space) -> str | None:
    """Return the space's LLM key, decrypted."""
    return crypto.decrypt(space.llm_encrypted_key) if space.llm_encrypted_key else None


def endpoint_of(space: Space) -> Endpoint | None:
    """Return the endpoint of the space's chat model, or None if it has none."""
    found = endpoint(model=space.llm_model_name, base_url=space.llm_base_url, api_key=stored_key(space))
    return replace(found, exchange=space.llm_exchange) if found else None


def chat(target: Endpoint, messages: list[Any], *, timeout: float | None = None, **options: Any) -> Reply:
    """Send one chat completion request, and return the reply or raise LlmError."""
    started = time.monotonic()
    with _client(target, timeout) as client:
        raw = client.chat.completions.with_raw_response.create(model=clean(target.model), messages=messages, **options)
    return _read_reply(raw.http_response, time.monotonic() - started)


def timeout_error(timeout: float) -> LlmError:
    """Return the error for a timeout."""
    return LlmError(f"The endpoint did not answer within {timeout:.0f} seconds.", retryable=True)


@contextmanager
def _client(target: Endpoint, timeout: float | None) -> Iterator[Any]:
    """Yield an OpenAI client for one call, which is never retried here. Every failure becomes an LlmError."""
    # Imported late: they take a second and 40 MB that most processes never need.
    import openai

    from memoryui.lib.outbound_http import guarded_client

    timeout = timeout or settings.LLM_TIMEOUT
    outbound.check_url(target.base_url, allow_private=target.allow_private)
    with guarded_client(allow_private=target.allow_private, api_key=target.api_key) as http:
        try:
            yield openai.OpenAI(
                base_url=target.base_url, api_key="unused", http_client=http, max_retries=0, timeout=timeout
            )
        except openai.APITimeoutError:
            raise timeout_error(timeout) from None
        except openai.APIConnectionError as error:
            raise connection_error(error.__cause__) from None
        except openai.APIStatusError as error:
            raise status_error(target, error.response, error.body) from None
        except Refused as error:
            raise connection_error(error) from None


def test_connection(target: Endpoint) -> Reply:
    return chat(target, [{"role": "user", "content": "Reply with the single word: ready"}], timeout=_TEST_SECONDS)


def _read_reply(response: Any, seconds: float) -> Reply:
    try:
        data = response.json()
        choice = data["choices"][0]
        usage = data.get("usage") or {}
        token_counts = [
            min(max(int(usage.get(name) or 0), 0), 10**9) for name in ("prompt_tokens", "completion_tokens")
        ]
        text = clean(choice["message"].get("content") or "")
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
        raise LlmError("The endpoint answered, but not with a chat completion. Most base URLs end in /v1.") from None
    return Reply(text, token_counts[0], token_counts[1], seconds, cut_short=choice.get("finish_reason") == "length")


def connection_error(cause: BaseException | None) -> LlmError:
    """Return the error for a call that got no HTTP response."""
    if isinstance(cause, Refused):
        return LlmError(cause.message, retryable=not isinstance(cause, outbound.Blocked))
    if "SSL" in str(cause):
        return LlmError("The TLS handshake failed. Check the certificate, or use http:// if the endpoint has none.")
    return LlmError("Could not connect. Check the host and port, and that the endpoint is running.", retryable=True)


def status_error(target: Endpoint, response: Any, body: object) -> LlmError:
    """Return the error for an HTTP status other than success, with advice on what to change."""
    code = response.status_code
    if code < 400:
        advice = "It redirects, and redirects are not followed. Enter the final URL."
    elif code in (401, 403):
        advice = "It refused the key." if target.api_key else "It needs a key."
    elif code == 404:
        advice = f"It does not know the model {target.model}, or the base URL is wrong (most end in /v1)."
    elif code == 429:
        advice = "Its rate limit or quota is used up."
    else:
        advice = "It has a fault of its own." if code >= 500 else "It refused the request."
    # Only the message of an OpenAI-style error is passed on, so that this cannot be used to read other pages.
    upstream_message = body.get("message") if isinstance(body, dict) else None
    if isinstance(upstream_message, str) and code not in (401, 403):
        upstream_message = upstream_message.replace(target.api_key, "[key]") if target.api_key else upstream_message
        advice += f" It said: {one_line(clean(upstream_message), 300)}"
    wait = response.headers.get("Retry-After", "")
    return LlmError(
        f"The endpoint answered {code}. {advice}",
        code=code,
        retryable=code in (408, 409, 429) or code >= 500,
        retry_after=min(int(wait), 3600) if wait.isascii() and wait.isdigit() else 0,
    )
