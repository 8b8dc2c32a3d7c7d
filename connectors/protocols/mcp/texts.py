"""Replaces the one text of a message, in whichever shape its body has."""

from memoryui.lib.coerce import Json
from memoryui.lib.errors import Invalid
from memoryui.lib.text import is_blank
from sessions.messages import item_ids, nested_json, parser
from sessions.messages.contents import read_blocks
from sessions.messages.parts import Reasoning, Text, ToolResult
from sessions.models import EventContent
from sessions.presenters.body_fields import text_copies

_TEXT_KEYS = ("content", "text", "message")


def with_text(event: EventContent, text: str) -> Json:
    """Return an event's body with its text replaced. Raises Invalid unless it has exactly one text."""
    body = event.body
    message = parser.read(event, body)
    texts = _texts_of(message) or _texts_by_key(body, message)
    if len(texts) != 1:
        raise Invalid("This event has no single text. Correct it in the dashboard.")
    changed = body
    for path in (texts[0].path, *text_copies(body, texts[0])):
        changed = nested_json.replaced(changed, path, text)
    return item_ids.detached(changed, item_ids.outdated(body, changed), body)


def _texts_of(message: parser.Message) -> list[Text]:
    """Return what a message's own speaker said, or else what its tools returned. Blank texts count only if all are."""
    texts = [part for part in message.parts if isinstance(part, Text) and part.role in ("", message.role)]
    if not texts:
        texts = [text for part in message.parts if isinstance(part, ToolResult) for text in _texts_in(part)]
    return [each for each in texts if not is_blank(each.text)] or texts[:1]


def _texts_in(result: ToolResult) -> list[Text]:
    """Return a result that is a text, or its text blocks. A value inside a tool's JSON is no text."""
    if result.content_path is None or result.is_hosted or not isinstance(result.content, str | list):
        return []
    if isinstance(result.content, list) and not all(isinstance(block, dict) for block in result.content):
        return []
    return [part for part in read_blocks(result.content, result.content_path) if isinstance(part, Text)]


def _texts_by_key(body: Json, message: parser.Message) -> list[Text]:
    """Return what a body of an application's own shape keeps under a usual key, apart from reasoning."""
    key = next((key for key in _TEXT_KEYS if body.get(key) is not None), "content")
    content = body.get(key)
    if isinstance(content, str):
        return [Text(content, (key,))]
    reasoning = {part.path for part in message.parts if isinstance(part, Reasoning)}
    return [
        Text(block["text"], (key, index, "text"))
        for index, block in enumerate(content if isinstance(content, list) else [])
        if isinstance(block, dict) and "text" in block and (key, index) not in reasoning
    ]
