"""Turns text into vectors with a space's embedder: the local model or an OpenAI-compatible URL."""

import json
import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

from django.conf import settings

from memoryui.lib import crypto
from memoryui.lib.text import clean
from spaces.models import EmbedderKind, Space
from spaces.providers import http_embedder, llm, onnx_embedder

Vector = list[float]

MAX_DIMENSIONS = 4000  # The most that pgvector indexes.
MAX_PREFIX = 1000
BAD_INPUT = (400, 413, 422, 500)  # llama.cpp answers 500 to a text that is too long.
_QUERY_SECONDS = 5
_FITS_ANY_MODEL = 200


@dataclass(frozen=True)
class Embedder:
    """One embedding model, and where to reach it."""

    name: str
    base_url: str | None = None  # None: the local model.
    encrypted_key: str | None = None
    query_prefix: str = ""
    document_prefix: str = ""
    dimensions: int | None = None  # None: as many as the model gives.

    @property
    def is_local(self) -> bool:
        return self.base_url is None

    @property
    def key(self) -> int:
        """A positive number that identifies this embedder.

        It is stored with each vector, so that those of another embedder are never compared with it.
        """
        identity = f"{self.base_url} {self.name}"
        options = [self.query_prefix, self.document_prefix, self.dimensions]
        if any(options):  # Without any, the key must stay the one that stored vectors have.
            identity += json.dumps(options)
        return zlib.crc32(identity.encode()) % (2**31 - 1) + 1

    def embed(self, texts: Sequence[str], *, in_background: bool, is_query: bool = False) -> list[Vector | None]:
        """Return unit vectors, with None for a text that gave no usable one. Raises Refused if it is unavailable."""
        if self.base_url is None:
            vectors = onnx_embedder.load(fetch=in_background).embed(texts)
        else:
            key = crypto.decrypt(self.encrypted_key) if self.encrypted_key else ""
            endpoint = llm.Endpoint(self.name, self.base_url, key, settings.ALLOW_PRIVATE_URLS, space_id=None)
            prefix = self.query_prefix if is_query else self.document_prefix
            vectors = self._embed_truncating(endpoint, prefix, texts, None if in_background else _QUERY_SECONDS)
        # Some servers ignore `dimensions`. Those that follow it also keep a vector's first numbers.
        vectors = [vector[: self.dimensions] for vector in vectors]
        if (length := max(map(len, vectors), default=0)) > MAX_DIMENSIONS:
            raise llm.LlmError(
                f"The model's vectors have {length:,} dimensions, and at most {MAX_DIMENSIONS:,} can be indexed. "
                "Set the embedder's dimensions in the space's Recall settings."
            )
        return [_unit_vector(vector) for vector in vectors]

    def _embed_truncating(
        self, endpoint: llm.Endpoint, prefix: str, texts: Sequence[str], timeout: float | None
    ) -> list[Vector]:
        """Embed at an endpoint, halving a single text for as long as it is refused as too long.

        This matches the local model, which reads only the opening of a long text.
        """
        inputs = [prefix + text for text in texts]
        try:
            return http_embedder.embed(endpoint, inputs, dimensions=self.dimensions, timeout=timeout)
        except llm.LlmError as error:
            if error.code not in BAD_INPUT or len(texts) > 1 or len(texts[0]) <= _FITS_ANY_MODEL:
                raise
        return self._embed_truncating(endpoint, prefix, [texts[0][: len(texts[0]) // 2]], timeout)


def _unit_vector(vector: Vector) -> Vector | None:
    length = math.hypot(*vector)
    return [each / length for each in vector] if 0 < length < math.inf else None


def local() -> Embedder:
    return Embedder(onnx_embedder.name())


def embedder_of(space: Space) -> Embedder | None:
    """Return the space's embedder, or None if it searches by keyword only."""
    if space.embedder == EmbedderKind.URL:
        return Embedder(
            clean(space.embedder_model or ""),
            space.embedder_base_url,
            space.embedder_encrypted_key,
            space.embedder_query_prefix,
            space.embedder_document_prefix,
            space.embedder_dimensions,
        )
    return local() if space.embedder == EmbedderKind.LOCAL else None
