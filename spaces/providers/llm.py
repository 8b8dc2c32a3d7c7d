"""The client for a space's chat model at an OpenAI-compatible endpoint."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from django.conf import settings

from memoryui.lib import crypto, outbound
from memoryui.lib.errors import Refused
from memoryui.lib.text import clean
from spaces.models import Exchange, Space
from spaces.providers import addressing, failures, replies
from spaces.providers.failures import LlmError as LlmError
from spaces.providers.replies import CUT_OFF as CUT_OFF
from spaces.providers.replies import Reply as Reply
from spaces.providers.replies import answer_text as answer_text

MAY_BE_TOO_LONG = (400, 413)  # What endpoints answer to a prompt that does not fit the model.
_TEST_SECONDS = 25


@dataclass(frozen=True)
class Endpoint:
    """A model, with the URL and key to call it by."""

    model: str
    base_url: str
    api_key: str = field(repr=False)
    allow_private: bool
    exchange: str = Exchange.JSON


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


def stored_key(space: Space) -> str | None:
    """Return the space's LLM key, decrypted."""
    return crypto.decrypt(space.llm_encrypted_key) if space.llm_encrypted_key else None


def endpoint_of(space: Space) -> Endpoint | None:
    """Return the endpoint of the space's chat model, or None if it has none."""
    found = endpoint(model=space.llm_model_name, base_url=space.llm_base_url, api_key=stored_key(space))
    return replace(found, exchange=space.llm_exchange) if found else None


def chat(target: Endpoint, messages: list[Any], *, timeout: float | None = None, **options: Any) -> Reply:
    """Send one chat completion request, and return the reply or raise LlmError. `answer_text` gives its text."""
    import httpx2

    started = time.monotonic()
    body = {"model": clean(target.model), "messages": messages, **options}
    with _client(target, timeout) as client:
        url = addressing.url_of(target.base_url, "chat/completions")
        response = client.post(url, body=body, cast_to=httpx2.Response)
    return replies.read(response, time.monotonic() - started, api_key=target.api_key)


@contextmanager
def _client(target: Endpoint, timeout: float | None) -> Iterator[Any]:
    """Yield an OpenAI client for one call, which is never retried here. Every failure becomes an LlmError."""
    # Imported late: they take a second and 40 MB that most processes never need.
    import openai

    from memoryui.lib.outbound_http import guarded_client

    timeout = timeout or settings.LLM_TIMEOUT
    outbound.check_url(target.base_url, allow_private=target.allow_private)
    headers = addressing.key_headers(target.base_url, target.api_key)
    with guarded_client(allow_private=target.allow_private, api_key=target.api_key, also_sent=tuple(headers)) as http:
        try:
            yield openai.OpenAI(
                base_url=target.base_url,
                api_key="unused",
                default_headers=headers,
                http_client=http,
                max_retries=0,
                timeout=timeout,
            )
        except openai.APITimeoutError:
            raise failures.timeout_error(timeout) from None
        except openai.APIConnectionError as error:
            raise failures.connection_error(error.__cause__) from None
        except openai.APIStatusError as error:
            raise failures.status_error(error.response, model=target.model, api_key=target.api_key) from None
        except Refused as error:
            raise failures.connection_error(error) from None


def test_connection(target: Endpoint) -> Reply:
    """Ask the model for one word, and return its reply or raise LlmError."""
    reply = chat(target, [{"role": "user", "content": "Reply with the single word: ready"}], timeout=_TEST_SECONDS)
    if reply.failure:
        raise reply.failure
    return reply
