"""Writes the editor's fields back into a body, and leaves everything else in it as it was."""

from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.coerce import Json
from memoryui.lib.text import is_blank
from sessions.messages import nested_json, parser
from sessions.messages.blocks import parsed
from sessions.messages.body_paths import value_at
from sessions.messages.parts import Marker, Path, Reasoning, Text
from sessions.models import EventContent
from sessions.presenters.body_fields import BodyField

# A text block that has nothing but these keys can go when its text does.
_PLAIN_KEYS = {"type", "block_type", "part_kind", "text", "content", "state", "timestamp", "annotations", "citations"}


class CannotBeEmpty(Exception):
    """A text was emptied that can neither stay empty nor be removed."""

    def __init__(self, field: BodyField, reason: str) -> None:
        super().__init__(reason)
        self.field = field


def applied(content: EventContent, body: Json, values: list[tuple[BodyField, Any]]) -> Json:
    """Return a copy of the body with each field's new value. A text block that was emptied is removed.

    Raises CannotBeEmpty, because providers refuse an empty text.
    """
    emptied = []
    for field, value in values:
        if exact_json.same(value, field.value):
            continue
        for path in (field.path, *field.copies):
            body = nested_json.replaced(body, path, value)
        if field.is_words and isinstance(value, str) and is_blank(value):
            emptied.append(field)
    if emptied and not emptied[0].group and not _says_something(content, body):
        raise CannotBeEmpty(emptied[0], "A message cannot be empty. To take it out, delete the event.")
    places = [(path, field) for field in emptied for path in (field.path, *field.copies)]
    for path, field in reversed(places):  # Later blocks first, so that the paths of earlier ones hold.
        body = _without_block(body, path, field)
    return body


def _says_something(content: EventContent, body: Json) -> bool:
    parts = [part for part in parser.read(content, body).parts if not isinstance(part, Marker | Reasoning)]
    return any(not (isinstance(part, Text) and is_blank(part.text)) for part in parts)


def _without_block(body: Json, text_path: Path, field: BodyField) -> Json:
    """Remove the block that holds a text. A text that is in no list of blocks stays, as an empty one."""
    block_path = text_path if isinstance(text_path[-1], int) else text_path[:-1]
    if not block_path or not isinstance(index := block_path[-1], int):
        return body
    blocks = parsed(value_at(body, block_path[:-1]))
    block = blocks[index]
    if isinstance(block, dict) and any(value for key, value in block.items() if key not in _PLAIN_KEYS):
        raise CannotBeEmpty(field, "This text cannot be empty, because its block holds data that must be kept.")
    if len(blocks) == 1:
        raise CannotBeEmpty(field, "This text cannot be empty, because it is the only one in its list.")
    return nested_json.replaced(body, block_path[:-1], [*blocks[:index], *blocks[index + 1 :]])
