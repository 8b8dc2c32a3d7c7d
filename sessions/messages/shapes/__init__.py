"""One small reader for each provider's or framework's shape of message.

Each module has a `NAME` and a `read_block`, which returns the part for a block of its shape, or else None.
The first reader in `READERS` that knows a block reads it, so those that know a block by a key of its own come first.
"""

from collections.abc import Callable

from memoryui.lib.coerce import Json
from sessions.messages.parts import Part, Path
from sessions.messages.shapes import (
    ai_sdk,
    anthropic,
    bedrock,
    gemini,
    llama_index,
    openai_chat,
    otel,
    pydantic_ai,
    responses,
)

READERS: list[tuple[str, Callable[[Json, Path], Part | None]]] = [
    (shape.NAME, shape.read_block)
    for shape in (pydantic_ai, llama_index, gemini, bedrock, otel, ai_sdk, responses, anthropic, openai_chat)
]
