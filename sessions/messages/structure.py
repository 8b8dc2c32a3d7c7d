"""The keys and values that give a message its shape, in every shape that we read.

They are known by name alone, because a redaction also goes through values that are only a piece of a message.
"""

import re
from typing import Any

from memoryui.lib.coerce import Json
from sessions.messages import parser
from sessions.messages.blocks import FAILED
from sessions.messages.contents import read_blocks
from sessions.messages.parts import Marker, Reasoning, ToolCall, ToolResult


def _words(text: str) -> set[str]:
    return set(text.split())


# Values that a provider made and checks. They say nothing that can be read.
SIGNATURES = _words("""
    signature thoughtSignature thought_signature reasoningSignature redactedContent encrypted_content encrypted_index
    reasoningEncryptedContent redactedData
""")
# The ids that pair a call with its result.
LINKS = _words("tool_call_id tool_use_id call_id callId toolCallId toolUseId")
# What an edit must leave whole, wherever it stands outside a tool's arguments and results.
KEEP = (SIGNATURES | LINKS) | _words("""
    id type part_kind block_type tracking_id phase extra_content thinking_blocks reasoning_details provider_data
    providerData providerMetadata callProviderMetadata resultProviderMetadata providerOptions approval approvalId
    provider_name provider_details provider_response_id history_digest additional_information finish_reason
    stop_reason file_id
""")
# The lists of a message that hold its blocks.
BLOCK_LISTS = _words("content parts blocks output thinking_blocks reasoning_details")

_TYPES = _words("""
    message function custom text input_text output_text summary_text reasoning_text refusal json content base64 url
    thinking reasoning redacted_thinking reasoning.text reasoning.summary reasoning.encrypted
    image image_url input_image audio input_audio video video_url file input_file document resource blob uri media
    image-data file-data
    tool_use server_tool_use mcp_tool_use tool_result mcp_tool_result web_search_tool_result web_search_result
    web_fetch_tool_result code_execution_tool_result
    tool_call tool_call_response server_tool_call server_tool_call_response function_call function_call_output
    function_call_result custom_tool_call custom_tool_call_output web_search_call file_search_call
    tool-call tool-result tool-invocation dynamic-tool error-text error-json execution-denied step-start
    item_reference compaction constructor chat
""")
_ROLES = {"user", "assistant", "system", "tool", *parser.ROLES}
_MEDIA = _words("image audio video document")
# The values that say what kind of thing an object is, by their key.
_LABELS = {
    "role": _ROLES,
    "author": {"user"},
    "type": _TYPES | _ROLES,
    "status": {*FAILED, *_words("active complete completed incomplete in_progress interrupted success")},
    "state": _words("""
        streaming done input-streaming input-available approval-requested approval-responded output-available
        output-error output-denied partial-call call result
    """),
    "kind": _words("""
        request response text-content cache-point binary uploaded-file image-url audio-url video-url document-url
    """),
    "outcome": _words("success failed denied OUTCOME_OK OUTCOME_FAILED"),
    "detail": _words("auto low high"),
    "modality": _MEDIA,
    "format": _words("png jpeg gif webp pdf wav mp3 mp4"),
}
_KIND_KEYS = ("part_kind", "block_type")  # Only frameworks use these, and they add kinds often.
_KIND = re.compile(r"[a-z_-]{1,40}")
MEDIA_TYPE_KEYS = _words("media_type mediaType mime_type mimeType") | {f"{kind}_mimetype" for kind in _MEDIA}
_MEDIA_TYPE = re.compile(r"(?:image|audio|video|text|application)/[\w.+-]+")
# The keys that the readers look under.
_CONTENT_KEYS = _words("""
    name text message redact_message data kwargs additional_kwargs invocationId invocation_id refusal transcript
    thought thinking reasoning reasoning_content reasoningContent reasoningText summary cachePoint
    function custom tool_calls function_call functionCall toolUse toolInvocation tool_name toolName providerExecuted
    arguments args input tool_kwargs executableCode executable_code
    function_response functionResponse toolResult response result value json errorText is_error isError
    codeExecutionResult code_execution_result
    source bytes url file file_data fileData fileUri file_uri image_url input_audio inlineData inline_data
""")
KEYS = {*KEEP, *BLOCK_LISTS, *_LABELS, *_MEDIA, *MEDIA_TYPE_KEYS, *_CONTENT_KEYS}
# How providers begin their ids. Some refuse an id that begins otherwise.
ID_PREFIX = re.compile(r"(?:call|toolu|srvtoolu|mcptoolu|tooluse|fc|ctc|rs|ws|msg)_")


def is_label(holder: Json, key: str) -> bool:
    """Return whether the value under `key` says what kind of thing `holder` is, as a role or a block's type does."""
    value = holder[key]
    if not isinstance(value, str):
        return False
    if value in _LABELS.get(key, ()):
        return True
    if key in _KIND_KEYS:
        return bool(_KIND.fullmatch(value))
    if key in MEDIA_TYPE_KEYS:
        return bool(_MEDIA_TYPE.fullmatch(value))
    return key == "type" and _has_open_ended_type(holder)


def _has_open_ended_type(block: Json) -> bool:
    """Whether a reader knows a block whose type no list can hold, such as "tool-weather" or "shell_call"."""
    part = read_blocks(block, ())[:1]
    if part and isinstance(part[0], ToolCall | ToolResult):
        return not block.keys().isdisjoint({"id", *LINKS})
    return bool(part) and isinstance(part[0], Marker)


def is_signed_reasoning(block: Any) -> bool:
    """Return whether a block is reasoning that its provider checks, so that it can be removed but never edited."""
    if not isinstance(block, dict):
        return False
    if block.get("type") in ("reasoning.text", "reasoning.encrypted"):  # OpenRouter's, beside the content.
        return bool(block.get("signature") or block.get("data"))
    return any(isinstance(part, Reasoning) and part.is_signed for part in read_blocks(block, ()))


def without_signatures(value: Any) -> Any:
    """Return a copy of `value` without its signatures and encrypted content, at any depth."""
    if isinstance(value, list):
        return [without_signatures(item) for item in value]
    if not isinstance(value, dict):
        return value
    return {key: without_signatures(item) for key, item in value.items() if not _is_signature(key, item)}


def _is_signature(key: str, value: Any) -> bool:
    """A user's own `signature`, such as that of a letter, has spaces in it."""
    return key in SIGNATURES and bool(value) and not (isinstance(value, str) and " " in value)
