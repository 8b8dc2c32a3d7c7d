"""Finds the images that a body holds as base64, and tells their type from their bytes."""

import base64
import binascii
import hashlib
import re
from collections.abc import Iterator

from memoryui.lib import exact_json
from sessions.messages.blocks import parsed
from sessions.messages.contents import media_in
from sessions.messages.parts import Attachment, Part, ToolCall, ToolResult

# Formats that a browser only draws. SVG is not among them, because it can hold scripts and links.
_SIGNATURES = {
    "image/png": re.compile(rb"\x89PNG\r\n\x1a\n"),
    "image/jpeg": re.compile(rb"\xff\xd8\xff"),
    "image/gif": re.compile(rb"GIF8[79]a"),
    "image/webp": re.compile(rb"RIFF.{4}WEBP", re.DOTALL),
    "image/avif": re.compile(rb".{4}ftypavi[fs]", re.DOTALL),
}
_HEAD = 16  # Characters of base64, which give the 12 bytes that the longest signature needs.


def decode(data: str) -> bytes:
    """Return the bytes of standard or URL-safe base64, with or without padding. Anything else gives no bytes."""
    digits = "".join(data.split()).rstrip("=")
    try:
        return base64.b64decode(digits + "=" * (-len(digits) % 4), altchars=b"-_", validate=True)
    except (binascii.Error, ValueError):
        return b""


def type_of(attachment: Attachment) -> str | None:
    """Return the media type that an attachment's first bytes show, or None if it is not an image that we serve."""
    head = decode(attachment.data[:_HEAD])
    return next((name for name, signature in _SIGNATURES.items() if signature.match(head)), None)


def id_of(attachment: Attachment) -> str:
    """Return an id for an attachment's place, which is the same in a body and in its shortened copy."""
    return hashlib.sha256(exact_json.dumps(attachment.path).encode()).hexdigest()[:16]


def files_in(result: ToolResult) -> list[Attachment]:
    """Return the files whose data is in a tool's result."""
    return media_in(parsed(result.content), result.content_path or result.path)


def find(parts: list[Part], image_id: str) -> Attachment | None:
    """Return the attachment with that id, from a message's own or those in its tool results."""
    return next((each for each in _attachments(parts) if id_of(each) == image_id), None)


def _attachments(parts: list[Part]) -> Iterator[Attachment]:
    for part in parts:
        if isinstance(part, Attachment):
            yield part
        elif isinstance(part, ToolResult):
            yield from files_in(part)
        elif isinstance(part, ToolCall) and part.result:
            yield from files_in(part.result)
