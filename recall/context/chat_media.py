"""Converts a user's images, sounds and files to the content blocks of OpenAI's chat format."""

from memoryui.lib.coerce import Json, dict_or_empty
from sessions.messages import body_paths
from sessions.messages.parts import Attachment

# The types of image that OpenAI takes, by how their data starts in base64.
_IMAGE_TYPES = {"iVBORw": "image/png", "/9j/": "image/jpeg", "R0lGOD": "image/gif", "UklGR": "image/webp"}
_AUDIO_FORMATS = {"audio/wav": "wav", "audio/x-wav": "wav", "audio/mp3": "mp3", "audio/mpeg": "mp3"}
_CHAT_BLOCKS = ("image_url", "input_audio", "file")
_PDF = "application/pdf"


def block_for(body: Json, part: Attachment) -> Json | None:
    """Return an attachment as a content block, or None if the format has no block for it."""
    stored = dict_or_empty(body_paths.value_at(body, part.path))
    kind = stored.get("type")
    if kind in _CHAT_BLOCKS and isinstance(stored.get(kind), dict) and (part.url or part.data or kind == "file"):
        return stored
    data = part.data.replace("-", "+").replace("_", "/")  # Pydantic writes base64 in its URL-safe alphabet.
    if part.label == "Image":
        return _image(part, data, stored.get("detail"))
    if data and part.media_type in _AUDIO_FORMATS:
        return {"type": "input_audio", "input_audio": {"data": data, "format": _AUDIO_FORMATS[part.media_type]}}
    if data and part.media_type == _PDF:
        file = {"filename": part.name or "document.pdf", "file_data": f"data:{_PDF};base64,{data}"}
        return {"type": "file", "file": file}
    if kind == "input_file" and isinstance(stored.get("file_id"), str):
        return {"type": "file", "file": {"file_id": stored["file_id"]}}
    return None


def _image(part: Attachment, data: str, detail: object) -> Json | None:
    by_data = next((name for start, name in _IMAGE_TYPES.items() if data.startswith(start)), "")
    media_type = by_data or part.media_type
    if data and media_type in _IMAGE_TYPES.values():
        image = {"url": f"data:{media_type};base64,{data}"}
    elif part.url.startswith(("http://", "https://")):
        image = {"url": part.url}
    else:
        return None
    if detail in ("low", "high"):
        image["detail"] = str(detail)
    return {"type": "image_url", "image_url": image}


def placeholder(part: Attachment) -> str:
    """Return what stands for an attachment that cannot be sent: its label and name, and its text if it has one."""
    label = f"[{part.label}: {part.name}]" if part.name else f"[{part.label}]"
    return f"{label}\n{part.text}" if part.text else label
