"""Finds what ties a message to a model's hidden reasoning: signed blocks, signatures and the ids of stored items.

Each provider checks these in its own way when the message is sent back, so each comes with its `Signer`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

from memoryui.lib.coerce import Json, dict_or_empty, str_or_empty
from sessions.messages import body_paths, envelopes
from sessions.messages.parser import Message
from sessions.messages.parts import Marker, Part, Path, Reasoning, Text, ToolCall, Unknown
from sessions.messages.shapes import gemini, responses

_AI_SDK_KEYS = ("providerMetadata", "providerOptions", "callProviderMetadata")
_GOOGLE_PATHS: tuple[Path, ...] = (
    *((key,) for key in gemini.SIGNATURE_KEYS),
    ("extra_content", "google", "thought_signature"),
    ("provider_specific_fields", "thought_signature"),
    ("provider_details", "thought_signature"),
    ("toolUse", "reasoningSignature"),
    *((key, "google", "thoughtSignature") for key in _AI_SDK_KEYS),
)
_ITEM_ID_PREFIXES = ("msg_", "fc_", "ctc_")
_REASONING_KEYS = ("reasoning_content", "reasoning", "reasoning_details", "thinking_blocks")


class Signer(Enum):
    ANTHROPIC = auto()  # Refuses a block once anything before it differs. Also stands for a provider we cannot tell.
    OPENAI = auto()  # Wants reasoning and the ids of the items that followed it together, or neither.
    GOOGLE = auto()  # Wants its signatures on the calls since the user's last message, and checks no others.


@dataclass(frozen=True)
class Signature:
    path: Path  # What to remove in order to leave it out. Empty if that is the whole body.
    signer: Signer


def find(body: Json, message: Message) -> list[Signature]:
    """Return the signatures in a body."""
    found = [signature for part in message.parts for signature in _of_part(body, part)]
    is_stored_reply = message.shape == responses.NAME and message.role == "assistant" and "role" in body
    if is_stored_reply and body.get("type") == "message" and body.get("id"):
        found.append(Signature(("id",), Signer.OPENAI))
    return found


def _of_part(body: Json, part: Part) -> Iterator[Signature]:
    if isinstance(part, Unknown):
        return
    path = part.path[:-1] if isinstance(part, Text) else part.path
    block = dict_or_empty(body_paths.value_at(body, path))
    if isinstance(part, Reasoning):
        if part.is_signed or body_paths.value_at(block, ("extras", "signature")):  # LangChain keeps it in `extras`.
            yield Signature(path, _signer_of(block))
        return
    for inside in _GOOGLE_PATHS:
        if body_paths.value_at(block, inside):
            yield Signature(path if isinstance(part, Marker) else (*path, *inside), Signer.GOOGLE)
    for key in _AI_SDK_KEYS:
        if body_paths.value_at(block, (key, "openai", "itemId")):
            yield Signature((*path, key, "openai", "itemId"), Signer.OPENAI)
    item_id = str_or_empty(block.get("id"))
    if isinstance(part, ToolCall):
        if part.is_hosted and str_or_empty(block.get("type")).endswith("_call") and item_id:
            yield Signature(path, Signer.OPENAI)  # A hosted call cannot be sent without its id.
        elif item_id.startswith(_ITEM_ID_PREFIXES) and item_id != part.id:
            yield Signature((*path, "id"), Signer.OPENAI)
    elif isinstance(part, Text) and path and "role" not in block and item_id.startswith(_ITEM_ID_PREFIXES):
        yield Signature((*path, "id"), Signer.OPENAI)


def _signer_of(block: Json) -> Signer:
    """Return who signed a block of reasoning, going by its keys or by the provider that a framework names."""
    names = [str_or_empty(block.get("provider_name")), str_or_empty(block.get("format"))]
    names += [name for key in _AI_SDK_KEYS for name in dict_or_empty(block.get(key))]
    if "thought" in block or any(name.startswith(("google", "vertex")) for name in names):
        return Signer.GOOGLE
    is_item = block.get("type") == "reasoning" and not block.keys().isdisjoint(("id", "encrypted_content"))
    if is_item or any(name.startswith(("openai", "azure")) for name in names):
        return Signer.OPENAI
    return Signer.ANTHROPIC


def of_call(body: Json, call: ToolCall) -> Path | None:
    """Return where the signature is that Google put on a call, if it has one."""
    paths = ((*call.path, *inside) for inside in _GOOGLE_PATHS)
    return next((path for path in paths if body_paths.value_at(body, path)), None)


def chat_reasoning(body: Json) -> Json:
    """Return the keys in which vendors of OpenAI's chat format put reasoning, and want it back beside the calls."""
    message = envelopes.unwrap(body).message
    holder = dict_or_empty(message.get("additional_kwargs")) | message
    return {key: holder[key] for key in _REASONING_KEYS if holder.get(key) not in (None, [])}


def is_chat_reasoning(part: Reasoning) -> bool:
    """Whether a part is among what `chat_reasoning` returns."""
    return any(step in _REASONING_KEYS for step in part.path[-2:])
