"""Recognises base64 data, which checks and replacements leave alone."""

from sessions.messages.truncation import without_base64


def is_encoded(text: str) -> bool:
    """Return whether the text is a base64 image or file, in which any shape turns up by chance."""
    return len(text) > 512 and without_base64(text[:4096]) == "[base64 data]"
