"""Finds the message inside a body that wraps one, and the model and token counts that are kept around it."""

from dataclasses import dataclass

from memoryui.lib.coerce import Json, dict_or_empty, list_or_empty
from sessions.messages import blocks
from sessions.messages.parts import Path, Usage

_LANGCHAIN_KINDS = ("human", "ai", "system", "tool", "function", "chat")
_MODEL_KEYS = ("model", "model_name", "modelVersion", "model_version", "modelId", "model_id")
_USAGE_KEYS = ("usage", "usage_metadata", "usageMetadata", "token_usage")
_INPUT_KEYS = ("input_tokens", "prompt_tokens", "inputTokens", "promptTokens", "promptTokenCount", "prompt_token_count")
_OUTPUT_KEYS = (
    "output_tokens",
    "completion_tokens",
    "outputTokens",
    "completionTokens",
    "candidatesTokenCount",
    "candidates_token_count",
)


@dataclass(frozen=True)
class Unwrapped:
    message: Json
    path: Path = ()  # Where the message is in the body.
    role: str = ""  # What the wrapper says of the speaker.


def unwrap(body: Json) -> Unwrapped:
    """Return the message in a body of LangChain, Strands or ADK. Any other body is its own message."""
    if "role" in body:
        return Unwrapped(body)
    kind = _langchain_kind(body.get("type"))
    if kind and "content" in dict_or_empty(body.get("data")):
        return Unwrapped(body["data"], ("data",), kind)
    class_name = next(reversed(list_or_empty(body.get("id"))), None)
    if "lc" in body and isinstance(body.get("kwargs"), dict) and (kind := _langchain_kind(class_name)):
        return Unwrapped(body["kwargs"], ("kwargs",), kind)
    for key in ("redact_message", "message"):  # Strands shows the first in place of the second.
        if "role" in dict_or_empty(body.get(key)):
            return Unwrapped(body[key], (key,))
    if isinstance(dict_or_empty(body.get("content")).get("parts"), list):
        return Unwrapped(body["content"], ("content",), "user" if body.get("author") == "user" else "")
    # Without a wrapper, these two are more often an application's own types of event.
    return Unwrapped(body, role="" if kind in ("chat", "function") else kind)


def is_adk_bookkeeping(body: Json) -> bool:
    """Whether a body is an ADK event that only changes the state, or compacts the history."""
    has_invocation = "invocationId" in body or "invocation_id" in body
    return has_invocation and "author" in body and not body.get("content")


def _langchain_kind(name: object) -> str:
    """Return "ai" for "AIMessageChunk", "AIMessage" and "ai", and so on."""
    kind = blocks.short(name).removesuffix("Chunk").removesuffix("Message").lower()
    return kind if kind in _LANGCHAIN_KINDS else ""


def _holders(body: Json, message: Json) -> list[Json]:
    """The objects in which a model's name or its token counts may be."""
    outer = [message] if message is body else [message, body]
    nested = [dict_or_empty(each.get(key)) for each in outer for key in ("response_metadata", "metadata")]
    return [*outer, *filter(None, nested)]


def model_of(body: Json, message: Json) -> str:
    """Return the name of the model that wrote a message, if the body says."""
    names = (
        blocks.short(holder.get(key)) for holder in _holders(body, message) for key in _MODEL_KEYS if key in holder
    )
    return next(filter(None, names), "")


def usage_of(body: Json, message: Json) -> Usage | None:
    """Return the tokens that the provider counted, if the body says."""
    for holder in _holders(body, message):
        counts = dict_or_empty(blocks.first_value(holder, *_USAGE_KEYS))
        if not counts:
            continue
        usage = Usage(_count(counts, _INPUT_KEYS), _count(counts, _OUTPUT_KEYS))
        if usage.input_tokens or usage.output_tokens:
            return usage
    return None


def _count(counts: Json, keys: tuple[str, ...]) -> int | None:
    value = blocks.first_value(counts, *keys)
    return value if type(value) is int and value >= 0 else None
