"""Turns an event into a document of labelled fields, which the editor can compare and merge."""

import copy
from typing import Any

from memoryui.lib import conflicts, exact_json
from memoryui.lib.conflicts import Document, FieldChange
from memoryui.lib.forms import unix_lines
from memoryui.lib.text import clean
from memoryui.lib.times import to_wire
from sessions.messages import parser
from sessions.messages.blocks import parsed
from sessions.messages.parts import Path, Text
from sessions.models import EventContent
from sessions.services.events import Edit, Emitter

BODY = "Body"
TYPE = "Type"
EMITTER_TYPE = "Emitter type"
EMITTER_ID = "Emitter id"


def document(content: EventContent) -> Document:
    """Return the editable fields of an event or a revision, by their labels."""
    return {BODY: content.body, TYPE: content.type, EMITTER_TYPE: content.emitter_type, EMITTER_ID: content.emitter_id}


def as_edit(draft: Document, current: EventContent, sequence: int, **options: Any) -> Edit:
    """Return the `Edit` that turns the event into `draft`."""
    emitter = Emitter(draft[EMITTER_TYPE], draft[EMITTER_ID])
    changed = emitter != Emitter(current.emitter_type, current.emitter_id)
    return Edit(sequence, draft[BODY], emitter if changed else None, draft[TYPE], **options)


def text_path(content: EventContent, body: dict[str, Any]) -> Path | None:
    """Return the path to the body's only text, or None if it has several or none."""
    paths = [part.path for part in parser.read(content, body).parts if isinstance(part, Text)]
    if not paths and isinstance(body.get("content"), str):
        return ("content",)
    return paths[0] if len(paths) == 1 else None


def text_at(body: dict[str, Any], path: Path) -> str:
    """Return the text at `path` in a body."""
    found: Any = body
    for step in path:
        found = parsed(found)[step]
    return found


def with_text(body: Any, path: Path, text: str | None) -> Any:
    """Return a copy of the body with `text` at `path`."""
    if not path:
        return text
    changed = copy.copy(parsed(body))
    changed[path[0]] = with_text(changed[path[0]], path[1:], text)
    return exact_json.dumps(changed) if isinstance(body, str) else changed


def with_line_endings_of(typed: str, original: str) -> str:
    """Give typed text the line endings of the original, since a text box returns only line feeds."""
    return typed.replace("\n", "\r\n") if "\r\n" in original else typed


def editable_path(content: EventContent, body: dict[str, Any]) -> Path | None:
    """Return `text_path` if a text box can hold that text without changing it, and otherwise None."""
    path = text_path(content, body)
    if path is None:
        return None
    text = text_at(body, path)
    return path if with_line_endings_of(unix_lines(clean(text)), text) == text else None


def changes(content: EventContent, old: Document, new: Document) -> list[FieldChange]:
    """Compare two documents: the text by word, and the rest of the body by line."""
    path = text_path(content, old[BODY])
    if path is None or path != text_path(content, new[BODY]):
        return conflicts.changes(old, new)

    def with_text_apart(fields: Document) -> Document:
        return {"Text": text_at(fields[BODY], path), **fields, BODY: with_text(fields[BODY], path, "…")}

    return conflicts.changes(with_text_apart(old), with_text_apart(new))


def between(old: EventContent, new: EventContent) -> list[FieldChange]:
    """Compare two versions of an event, their times included."""
    before, after = ({**document(each), "Time": to_wire(each.occurred_at)} for each in (old, new))
    return changes(new, before, after)
