"""Separates what a program wrote in the user's name from what the user said, so that it yields no memories."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from connectors.imports.conversation import Turn
from memoryui.lib.coerce import Json, dict_or_empty, list_or_empty, without_empty
from memoryui.lib.text import is_blank
from sessions.messages.parser import message_of
from sessions.messages.parts import ToolCall, ToolResult

_ATTACHMENT = "Added automatically"


def as_system(body: Json) -> Json:
    """Return a copy of a user's message under the role `system`, marked as automatic."""
    return {**body, "role": "system", "automatic": True}


def elements(*tags: str) -> str:
    """Return a pattern for an element of one of these tags that starts a line. An unclosed one runs to the end."""
    return rf"^[ \t]*<(?P<tag>{'|'.join(tags)})(?: [^>\n]{{0,200}})?>.*?(?:</(?P=tag)>|\Z)"


def split(turn: Turn, automatic: re.Pattern[str]) -> list[Turn]:
    """Separate a user's own words from the tool results and the texts that match `automatic` in the same turn.

    Results become a turn of their own. Automatic text becomes an attachment of the user's words, or a system message
    where there are none. A turn that holds only one of the three keeps its content as it is.
    """
    content = turn.body.get("content")
    is_text = isinstance(content, str)
    blocks = [{"type": "text", "text": content}] if is_text else list_or_empty(content)
    by_speaker: dict[str, list[Any]] = {}
    for block in blocks:
        for speaker, piece in _pieces(block, automatic):
            by_speaker.setdefault(speaker, []).append(piece)
    if len(by_speaker) <= 1:
        return [replace(turn, body=as_system(turn.body))] if "system" in by_speaker else [turn]
    if own := by_speaker.get("user"):
        added = [{"name": _ATTACHMENT, "text": block["text"]} for block in by_speaker.get("system", [])]
        words = "\n\n".join(block["text"] for block in own) if is_text else own
        body = {**turn.body, "content": words, **without_empty(attachments=added)}
    else:
        body = as_system({**turn.body, "content": by_speaker["system"]})
    if "tool" not in by_speaker:
        return [replace(turn, body=body)]
    return [
        replace(turn, body={**turn.body, "content": by_speaker["tool"]}),
        replace(turn, body=body, outside_id=turn.outside_id and f"{turn.outside_id}+"),
    ]


def _pieces(block: Any, automatic: re.Pattern[str]) -> Iterator[tuple[str, Any]]:
    """Yield the pieces of one content block, each with its speaker."""
    text = dict_or_empty(block).get("text")
    if not isinstance(text, str):
        yield ("tool" if dict_or_empty(block).get("type") == "tool_result" else "user"), block
        return
    position = 0
    for match in automatic.finditer(text):
        if before := text[position : match.start()].strip():
            yield "user", {**block, "text": before}
        yield "system", {**block, "text": match[0].strip()}
        position = match.end()
    if not is_blank(text[position:]):
        yield "user", {**block, "text": text[position:].strip()} if position else block


def after_results(turns: Iterable[Turn]) -> Iterator[Turn]:
    """Move each system message that stands between a tool call and its result to after the result."""
    open_calls: set[str] = set()
    held: list[Turn] = []
    for turn in turns:
        message = message_of(turn.body)
        if message.role == "system" and open_calls:
            held.append(turn)
            continue
        if message.role == "user":
            open_calls.clear()
        if not open_calls:
            yield from held
            held.clear()
        open_calls |= {part.id for part in message.parts if isinstance(part, ToolCall) and part.result is None}
        open_calls -= {part.call_id for part in message.parts if isinstance(part, ToolResult)}
        yield turn
    yield from held
