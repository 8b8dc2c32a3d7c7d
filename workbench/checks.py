"""Detects problems in events, such as secrets or doubled events. Nothing here writes.

`pairing` finds unanswered tool calls, and `repairs` works out the fixes.
"""

from collections.abc import Callable
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.db.models.functions import MD5, Left

from memoryui.lib import sensitive
from memoryui.lib.database.prepared import PreparedQuery
from memoryui.lib.text import is_blank
from sessions.messages import body_paths, parser, rewriter, structure
from sessions.messages.parts import Attachment, Marker, Reasoning, Text
from sessions.models import Event, Session
from sessions.queries.transcript import REACH
from workbench.encoded import is_encoded
from workbench.models import Kind
from workbench.pairing import BY_NAME

MASK = "[masked]"
FINDERS: dict[str, Callable[[str], list[rewriter.Span]]] = {
    Kind.SECRET: sensitive.secrets_in,
    Kind.CARD: sensitive.cards_in,
}


def _texts(body: dict[str, Any]) -> list[str]:
    """Return the texts of a body, without files and signatures, in which any shape turns up by chance."""
    texts = rewriter.texts_in(structure.without_signatures(body), everywhere=True)
    return [text for text in texts if not is_encoded(text)]


def is_signed(value: Any) -> bool:
    """Return whether a provider's signature is anywhere in a value."""
    return bool(structure.without_signatures(value) != value)


def first_sensitive(body: dict[str, Any], kind: str) -> str | None:
    """Return the first secret or card number in a body, according to `kind`."""
    return next((text[start:end] for text in _texts(body) for start, end in FINDERS[kind](text)), None)


def is_empty(event: Event, body: dict[str, Any]) -> bool:
    """Return whether the body is a message with nothing but blank text."""
    parts = parser.read(event, body).parts
    blank = all(isinstance(part, Text) and is_blank(part.text) for part in parts)
    # Without a role it is no message, and its other keys may be the point.
    return blank and ("role" in body or body.keys() <= {"content"}) and not is_signed(body)


def content_findings(event: Event) -> set[str]:
    """Return the kinds of finding that can be told from the event alone."""
    texts = _texts(event.body)
    kinds = {kind for kind, find in FINDERS.items() if any(map(find, texts))}
    if is_empty(event, event.body) and not parser.is_in_progress(event.body):
        kinds.add(Kind.EMPTY)
    return kinds


@PreparedQuery
def _events_between(session_id: UUID, first: int, last: int) -> QuerySet[Event]:
    near = Event.objects.filter(session=session_id, deleted=False, sequence__gte=first, sequence__lte=last)
    near = near.annotate(digest=MD5(Left("text", 2000)))
    return near.defer("body_json", "clipped_json", "text").order_by("sequence")


def events_around(session: Session, first: int, last: int) -> list[Event]:
    """Return the live events from `first` to `last` and within REACH of them, without their bodies."""
    events = _events_between(session.id, first - REACH, last + REACH)
    for event in events:
        event.session = session
    return events


def is_doubled(before: Event, event: Event) -> bool:
    """Return whether an event repeats the one before it. Both must come from `events_around`.

    Bodies are read only when all else agrees. A message may differ in such things as its own id or time.
    """
    alike = ("type", "role", "speaker", "tokens", "call_ids", "result_ids")
    if any(getattr(before, name) != getattr(event, name) for name in alike):
        return False
    if any(call_id.startswith(BY_NAME) for call_id in event.result_ids):  # Two calls of one tool may get one answer.
        return False
    if before.digest != event.digest or is_empty(event, event.body):  # type: ignore[attr-defined]
        return False
    return _content_of(before) == _content_of(event)


def _content_of(event: Event) -> list[Any]:
    """Return an event's parts, and the blocks of those that do not hold all of their block, as encrypted ones."""
    parts = parser.read(event, event.body).parts
    opaque = [part for part in parts if isinstance(part, Reasoning | Marker | Attachment)]
    return [*parts, *(body_paths.value_at(event.body, part.path) for part in opaque)]


def masked(body: dict[str, Any], kind: str) -> dict[str, Any]:
    """Return the body with its secrets or card numbers replaced by MASK. Signed reasoning that holds one is removed."""
    opaque = set(rewriter.texts_in(body, everywhere=True)) - set(_texts(body))

    def mask(text: str) -> str:
        return text if text in opaque else rewriter.blanked(text, FINDERS[kind](text), MASK)

    return rewriter.rewrite(body, mask, everywhere=True)
