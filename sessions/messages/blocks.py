"""Builds parts from a body's blocks. Each shape's reader says which keys to look under."""

import re
from dataclasses import replace
from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.coerce import Json, str_or_empty
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean, is_blank
from sessions.messages.parts import Attachment, Path, Reasoning, Text, ToolCall, ToolResult

FAILED = ("error", "errored", "failed")
_MAX_NAME = 255
# OpenAI's tool messages have no flag for a failure.
_LOOKS_FAILED = re.compile(r'\s*(error:|\{\s*"error"\s*:\s*("[^"]|\{|true))', re.IGNORECASE)
_DATA_URL = re.compile(r"data:([\w.+/-]{0,80})(?:;[\w.=-]{1,80})*?;base64,")
_MEDIA_LABELS = {"image": "Image", "audio": "Audio", "video": "Video"}


def parsed(value: Any) -> Any:
    """Return the JSON object or list that a text holds, as tool arguments do. Anything else comes back unchanged."""
    if not (isinstance(value, str) and value.lstrip()[:1] in ("{", "[")):
        return value
    try:
        result = exact_json.loads(value)
        exact_json.check_depth(result)
    except Invalid:
        return value
    return result


def short(value: Any) -> str:
    """Return a name or an id, cut to what a column holds. A value that is not text gives an empty one."""
    return str_or_empty(value)[:_MAX_NAME]


def type_of(block: Json, key: str = "type") -> str:
    """Return a block's type in lower case."""
    return short(block.get(key)).strip().lower()


def first_key(block: Json, *keys: str) -> str | None:
    """Return the first of the keys under which the block has a value."""
    return next((key for key in keys if block.get(key) is not None), None)


def first_value(block: Json, *keys: str) -> Any:
    """Return the first value that the block has under one of the keys."""
    key = first_key(block, *keys)
    return None if key is None else block[key]


def link_id(given: Any, name: str) -> str:
    """Return the id that pairs a call with its result. Without one, they find each other by the tool's name."""
    return clean(short(given) or f"name:{name}")


def text_part(block: Json, path: Path, *keys: str, role: str = "") -> Text | None:
    """Return the text under the first of the keys that holds one."""
    key = next((key for key in keys if isinstance(block.get(key), str)), None)
    return None if key is None else Text(block[key], (*path, key), role)


def reasoning_part(text: Any, path: Path, signature: Any = None) -> Reasoning:
    return Reasoning(str_or_empty(text), path, is_signed=bool(signature))


def call_part(
    holder: Json, path: Path, *, call_id: Any, name: Any, keys: tuple[str, ...], inside: Path = ()
) -> ToolCall:
    """Return a call whose arguments are under one of the `keys` of `holder`, which is at `inside` in the block."""
    key = first_key(holder, *keys)
    return ToolCall(
        link_id(call_id, short(name)),
        short(name),
        None if key is None else holder[key],
        path=path,
        arguments_path=None if key is None else (*path, *inside, key),
    )


def result_part(
    holder: Json, path: Path, *, call_id: Any, name: Any, keys: tuple[str, ...], inside: Path = (), failed: bool = False
) -> ToolResult:
    """Return a result whose content is under one of the `keys` of `holder`, which is at `inside` in the block."""
    key = first_key(holder, *keys) or next((key for key in keys if key in holder), None)
    return ToolResult(
        link_id(call_id, short(name)),
        short(name),
        None if key is None else holder[key],
        failed or says_it_failed(holder),
        path=path,
        content_path=None if key is None else (*path, *inside, key),
    )


def with_own_result(call: ToolCall, holder: Json, inside: Path = ()) -> ToolCall:
    """Return the call with the result that its own block holds, if any. Some clients and exports keep it there."""
    content = holder.get("content")
    has_content = not is_blank(content) if isinstance(content, str) else content is not None
    if not has_content and short(holder.get("status")) not in ("complete", "errored"):
        return call
    result = result_part(holder, call.path, call_id=call.id, name=call.name, keys=("content", "error"), inside=inside)
    return replace(call, result=replace(result, call_id=call.id))


def says_it_failed(result: Json) -> bool:
    """Whether a result has one of the usual marks of a failure."""
    if result.get("is_error") is True or result.get("isError") is True or result.get("error"):
        return True
    return short(result.get("status")) in FAILED or bool(_LOOKS_FAILED.match(str_or_empty(result.get("content"))))


def media_part(
    path: Path, *, kind: str = "", media_type: Any = None, url: Any = None, data: Any = None, name: Any = None
) -> Attachment:
    """Return an attachment. `kind` is image, audio, video or anything else for a file; the media type may refine it.

    A `data:` URL counts as data, and a web address counts as a URL, under whichever of the two it came.
    """
    media_type = short(media_type).lower()
    url = str_or_empty(url)
    data = str_or_empty(data)
    if data.startswith(("data:", "http://", "https://")):
        url = data
        data = ""
    if inline := _DATA_URL.match(url):
        media_type = inline[1].lower() or media_type
        data = url[inline.end() :]
        url = ""
    label = _MEDIA_LABELS.get(kind) or _MEDIA_LABELS.get(media_type.partition("/")[0], "File")
    return Attachment(label, short(name), path=path, media_type=media_type, url=url, data=data)
