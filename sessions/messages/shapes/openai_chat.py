"""Reads OpenAI's chat messages, and the close variants of LangChain, Ollama, MCP and the memory API's clients."""

from collections.abc import Iterator
from dataclasses import replace

from memoryui.lib.coerce import Json, dict_or_empty, list_or_empty
from memoryui.lib.text import is_blank
from sessions.messages import blocks
from sessions.messages.parts import Attachment, Part, Path, Reasoning, Text, ToolCall, ToolResult

NAME = "openai-chat"
FINAL_ANSWER = "provide_final_answer"  # The call in which a Dynamiq agent wraps what it says to the user.
_CALL_IDS = ("call_id", "tool_call_id", "id")
_RESULT_IDS = ("tool_call_id", "tool_use_id", "call_id", "toolCallId")
_MEDIA = {"image": "image", "image_url": "image", "audio": "audio", "input_audio": "audio", "video": "video"}
_MEDIA |= {"video_url": "video", "file": "file"}


def read_block(block: Json, path: Path) -> Part | None:
    kind = blocks.type_of(block)
    if kind in ("text", "refusal") or block.keys() == {"text"}:
        return blocks.text_part(block, path, "text", "value", "refusal")
    if kind in ("thinking", "reasoning"):
        text = blocks.text_part(block, path, "text", "value", kind)
        signature = dict_or_empty(block.get("extras")).get("signature")  # Where LangChain keeps it.
        return text and blocks.reasoning_part(text.text, path, signature)
    if kind in ("tool_call", "function_call"):
        packed = blocks.parsed(block.get("value"))
        if isinstance(packed, dict):
            return read_call(packed, path, inside=("value",))
        return read_call(block, path)
    if kind in _MEDIA:
        return _media(block, path, kind)
    if kind == "resource" and "blob" in dict_or_empty(block.get("resource")):
        resource = block["resource"]
        return blocks.media_part(path, media_type=resource.get("mimeType"), data=resource["blob"])
    return None


def _media(block: Json, path: Path, kind: str) -> Attachment:
    """The details are under a key named like the type, or else in the block itself."""
    held = block.get(kind)
    details = {"url": held} if isinstance(held, str) else dict_or_empty(held) or block
    media_type = blocks.first_value(details, "mime_type", "mimeType")
    if kind == "input_audio" and details.get("format"):
        media_type = f"audio/{blocks.short(details['format'])}"
    return blocks.media_part(
        path,
        kind=_MEDIA[kind],
        media_type=media_type,
        url=details.get("url"),
        data=blocks.first_value(details, "data", "file_data", "base64"),
        name=details.get("filename"),
    )


def read_call(call: Json, path: Path, inside: Path = ()) -> ToolCall:
    """Read one entry of `tool_calls`. Some clients keep the result in it too."""
    wrapper = next((key for key in ("function", "custom") if isinstance(call.get(key), dict)), None)
    function = call if wrapper is None else call[wrapper]
    call_id = blocks.first_value(call, *_CALL_IDS)
    name = function.get("name")
    part = blocks.call_part(
        function,
        path,
        call_id=call_id,
        name=name,
        keys=("arguments", "args", "input"),
        inside=inside if wrapper is None else (*inside, wrapper),
    )
    return blocks.with_own_result(replace(part, is_custom=wrapper == "custom"), call, inside)


def read_calls(body: Json, path: Path) -> Iterator[ToolCall]:
    """Read the calls that stand beside a message's content."""
    for index, call in enumerate(list_or_empty(body.get("tool_calls"))):
        if isinstance(call, dict):
            yield read_call(call, (*path, "tool_calls", index))
    if isinstance(body.get("function_call"), dict):
        yield read_call(body["function_call"], (*path, "function_call"))


def read_tool_message(body: Json, path: Path) -> ToolResult:
    """Read a message of the role `tool`. One that has no known key for its content is its own content."""
    extra = dict_or_empty(body.get("additional_kwargs"))  # Where LlamaIndex keeps the id.
    result = blocks.result_part(
        body,
        path,
        call_id=blocks.first_value(body, *_RESULT_IDS) or extra.get("tool_call_id"),
        name=blocks.first_value(body, "name", "tool_name"),
        keys=("content", "output", "result", "blocks"),
    )
    return replace(result, content=body) if result.content_path is None else result


def read_reasoning(body: Json, path: Path) -> Iterator[Reasoning]:
    """Read the reasoning that other vendors put beside a message's content. Several keys may hold the same text."""
    seen = set()
    for key in ("thinking_blocks", "reasoning_details", "reasonings"):
        for index, each in enumerate(list_or_empty(body.get(key))):
            block = dict_or_empty(each)
            text = blocks.first_value(block, "thinking", "text", "summary", "content")
            part = blocks.reasoning_part(text, (*path, key, index), blocks.first_value(block, "signature", "data"))
            if part.is_signed or not is_blank(part.text):
                seen.add(part.text)
                yield part
    for key in ("reasoning_content", "reasoning", "thinking"):
        text = body.get(key)
        if isinstance(text, str) and not is_blank(text) and text not in seen:
            seen.add(text)
            yield Reasoning(text, (*path, key))


def read_attachments(body: Json, path: Path) -> Iterator[Attachment]:
    """Read the files that an export lists beside a message, and Ollama's images."""
    for index, each in enumerate(list_or_empty(body.get("attachments"))):
        file = dict_or_empty(each)
        if name := blocks.short(file.get("name")):
            text = file["text"] if isinstance(file.get("text"), str) else ""
            yield Attachment("File", name, text, path=(*path, "attachments", index))
    for index, image in enumerate(list_or_empty(body.get("images"))):
        if not isinstance(image, str):
            continue
        if "." in image and not image.startswith(("data:", "http")):  # Base64 has no full stop, so this names a file.
            yield blocks.media_part((*path, "images", index), kind="image", name=image)
        else:
            yield blocks.media_part((*path, "images", index), kind="image", data=image)


def read_audio_reply(body: Json, path: Path) -> list[Part]:
    """Read a spoken reply, whose words are in its transcript."""
    audio = dict_or_empty(body.get("audio"))
    if not audio:
        return []
    sound = blocks.media_part((*path, "audio"), kind="audio", data=audio.get("data"))
    transcript = blocks.text_part(audio, (*path, "audio"), "transcript")
    return [sound] if transcript is None else [transcript, sound]


def read_final_answer(body: Json, path: Path) -> Text | None:
    """Read a Dynamiq agent's reply, which stands in for the content. That then only names the call."""
    for index, call in enumerate(list_or_empty(body.get("tool_calls"))):
        function = dict_or_empty(dict_or_empty(call).get("function"))
        if function.get("name") == FINAL_ANSWER:
            arguments = dict_or_empty(blocks.parsed(function.get("arguments")))
            if answer := blocks.text_part(arguments, (*path, "tool_calls", index, "function", "arguments"), "answer"):
                return answer
    return None
