"""The client for an embedding model behind an OpenAI-compatible URL.

It is called without the SDK and on a connection that stays open, because every search waits for it.
"""

from base64 import b64decode
from collections.abc import Sequence
from functools import lru_cache
from struct import error as StructError
from struct import unpack
from typing import Any

from django.conf import settings

from memoryui.lib import outbound
from memoryui.lib.errors import Refused
from spaces.providers import addressing, failures
from spaces.providers.llm import Endpoint, LlmError

_MAY_BE_AN_OPTION = (400, 422)


class EmbeddingClient:
    """An open connection to one endpoint, which remembers the options that it accepts."""

    def __init__(self, target: Endpoint, dimensions: int | None) -> None:
        from memoryui.lib.outbound_posts import Poster

        outbound.check_url(target.base_url, allow_private=target.allow_private)
        self.target = target
        self.poster = Poster(
            addressing.url_of(target.base_url, "embeddings"),
            addressing.key_headers(target.base_url, target.api_key),
            allow_private=target.allow_private,
            api_key=target.api_key,
        )
        # What to try, until one has worked. Spelling out floats takes both sides longer, and vLLM refuses
        # `dimensions` unless it was told that the model can be shortened.
        sizes = [{"dimensions": dimensions}, {}] if dimensions else [{}]
        self.choices = [{"encoding_format": encoding, **size} for size in sizes for encoding in ("base64", "float")]

    def post(self, texts: Sequence[str], timeout: float) -> Any:
        for options in self.choices:
            body = {"model": self.target.model, "input": list(texts), **options}
            response = self.poster.post(body, timeout=timeout)
            if response.is_success:
                self.choices = [options]
            if response.status_code not in _MAY_BE_AN_OPTION:
                break
        return response


_client_for = lru_cache(maxsize=32)(EmbeddingClient)


def _decode_vector(embedding: Any) -> list[float]:
    """Decode one embedding from base64, or from the floats that some endpoints send whatever is asked for."""
    if not isinstance(embedding, str):
        return list(map(float, embedding))
    packed = b64decode(embedding, validate=True)
    return list(unpack(f"<{len(packed) // 4}f", packed))


def embed(
    target: Endpoint, texts: Sequence[str], *, dimensions: int | None = None, timeout: float | None = None
) -> list[list[float]]:
    """Return one vector for each text, or raise LlmError."""
    import httpx2

    timeout = timeout or settings.LLM_TIMEOUT
    try:
        response = _client_for(target, dimensions).post(texts, timeout)
    except httpx2.TimeoutException:
        raise failures.timeout_error(timeout) from None
    except (httpx2.HTTPError, httpx2.InvalidURL, Refused) as error:
        raise failures.connection_error(error) from None
    if not response.is_success:
        raise failures.status_error(response, model=target.model, api_key=target.api_key)
    data = failures.json_of(response)
    if reported := failures.error_in(data):
        raise failures.reported_error(response, reported, api_key=target.api_key)
    try:
        items = sorted(data["data"], key=lambda item: item.get("index") or 0)
        vectors = [_decode_vector(item["embedding"]) for item in items]
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, StructError):
        vectors = []
    if len(vectors) != len(texts) or len({len(vector) for vector in vectors}) != 1:
        raise LlmError("The endpoint answered, but not with one embedding for each text. Most base URLs end in /v1.")
    return vectors
