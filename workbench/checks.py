"""Detects problems in events, such as secrets or unanswered tool calls, and computes the fixed bodies.

Nothing here writes.
"""

from collections.abc import Callable, Iterable
from typing import Any

from django.db.models.functions import MD5, Left

from memoryui.lib.text import is_blank
from sessions.messages import parser, rewriter
from sessions.messages.parts import Text, ToolCall, ToolResult
from sessions.models import Event, Session
from sessions.queries.transcript import REACH
from workbench import sensitive
from workbench.models import Kind

MASK = "[masked]"
FINDERS: dict[str, Callable[[str], list[rewriter.Span]]] = {
    Kind.SECRET: sensitive.secrets_in,
    Kind.CARD: sensitive.cards_in,
}
_NO_LINK = "name:"  # A tool's output with neither an id nor a name claims no call.


def _texts(body: dict[str, Any]) -> list[str]:
    return [text for text in rewriter.texts_in(body, everywhere=True) if not sensitive.is_encoded(text)]


def first_sensitive(body: dict[str, Any], kind: str) -> str | None:
    """Return the first secret or card number in a body, according to `kind`."""
    return next((text[start:end] for text in _texts(body) for start, end in FINDERS[kind](text)), None)


def is_empty(event: Event, body: dict[str, Any]) -> bool:
    """Return whether the body is a message with nothing but blank text."""
    parts = parser.read(event, body).parts
    blank = all(isinstance(part, Text) and is_blank(part.text) for part in parts)
    # Without a role it is no message, and its other keys may be the point.
    return blank and ("role" in body or body.keys() <= {"content"})


def content_findings(event: Event) -> set[str]:
    """Return the kinds of finding that can be told from the event alone."""
    texts = _texts(event.body)
    kinds = {kind for kind, find in FINDERS.items() if any(map(find, texts))}
    if is_empty(event, event.body) and not parser.is_in_progress(event.body):
        kinds.add(Kind.EMPTY)
    return kinds


def events_around(session: Session, first: int, last: int) -> list[Event]:
    """Return the live events from `first` to `last` and within REACH of them, without their bodies."""
    near = session.events.filter(deleted=False, sequence__range=(first - REACH, last + REACH))
    near = near.annotate(digest=MD5(Left("text", 2000)))
    return list(near.defer("body_json", "clipped_json", "text").order_by("sequence"))


def unpaired_tool_ids(events: Iterable[Event]) -> dict[int, dict[str, set[str]]]:
    """Return the ids of tool calls without a result and of results without a call, by sequence and kind.

    Ids repeat, so a result goes with the nearest call.
    """
    found: dict[int, dict[str, set[str]]] = {}
    latest_call: dict[str, int] = {}
    for event in events:
        found[event.sequence] = {Kind.UNANSWERED: set(event.call_ids), Kind.ORPHAN: set()}
        latest_call |= dict.fromkeys(event.call_ids, event.sequence)
        for call_id in event.result_ids:
            if event.sequence - latest_call.get(call_id, -2 * REACH) <= REACH:
                found[latest_call[call_id]][Kind.UNANSWERED].discard(call_id)
            elif call_id != _NO_LINK:
                found[event.sequence][Kind.ORPHAN].add(call_id)
    return found


def is_doubled(before: Event, event: Event) -> bool:
    """Return whether an event repeats the one before it. Both must come from `events_around`.

    Bodies are read only when all else agrees. A message may differ in such things as its own id or time.
    """
    alike = ("type", "role", "speaker", "tokens", "call_ids", "result_ids")
    if any(getattr(before, name) != getattr(event, name) for name in alike):
        return False
    if before.digest != event.digest or is_empty(event, event.body):  # type: ignore[attr-defined]
        return False
    return parser.read(before, before.body).parts == parser.read(event, event.body).parts


def masked(body: dict[str, Any], kind: str) -> dict[str, Any]:
    """Return the body with its secrets or card numbers replaced by MASK."""

    def mask(text: str) -> str:
        return text if sensitive.is_encoded(text) else rewriter.blanked(text, FINDERS[kind](text), MASK)

    return rewriter.rewrite(body, mask, everywhere=True)


def without_parts(event: Event, ids: set[str]) -> dict[str, Any] | None:
    """Return the body without these tool calls or results, or None if nothing else is in it."""

    def call_ids_in(body: dict[str, Any]) -> set[str]:
        parts = parser.read(event, body).parts
        calls = {part.id for part in parts if isinstance(part, ToolCall)}
        return calls | {part.call_id for part in parts if isinstance(part, ToolResult) and part.call_id}

    body = dict(event.body)
    for key in ("content", "tool_calls"):
        if isinstance(body.get(key), list):
            body[key] = [item for item in body[key] if not call_ids_in({"role": "assistant", key: [item]}) & ids]
    if call_ids_in({"role": "assistant", "function_call": body.get("function_call")}) & ids:
        del body["function_call"]
    if body.get("tool_calls") == []:  # Chat models refuse an empty list.
        del body["tool_calls"]
    if call_ids_in(body) & ids or is_empty(event, {"role": event.role, "content": None, **body}):
        return None
    return body
