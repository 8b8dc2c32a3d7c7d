"""Fixes the echoes of a correction, as one change."""

from dataclasses import dataclass
from uuid import UUID

from django.db import transaction

from memories.decisions import Wording
from memoryui.lib.errors import Invalid, StaleVersion, error_location
from sessions.messages import replacing
from sessions.models import Event, Session
from teams.access import Caller
from teams.services import audit
from workbench.echoes import passages, queries
from workbench.echoes.queries import Echo
from workbench.models import Replacement
from workbench.services import changes


@dataclass(frozen=True)
class Choice:
    """An echo to fix, at the version that was seen. Without `texts`, one for each passage, it is fixed as proposed."""

    id: UUID
    version: int
    texts: list[str] | None = None


def fix(
    caller: Caller, session: Session, event: Event, choices: list[Choice] | None = None, *, reason: str | None = None
) -> Replacement | None:
    """Fix the chosen echoes of an event, or all of them. Returns None if there was nothing to change.

    Raises StaleVersion, with nothing written, if one of them or the event has moved on.
    """
    echoes = queries.find(session, event).items
    if choices is not None:
        echoes = _chosen(echoes, choices)
    edits = [_as_edit(echo) for echo in echoes if echo.proposed != echo.text]
    if not edits:
        return None
    with transaction.atomic():
        reason = reason or f"Repeated what was corrected in event {event.sequence} of session {str(session.id)[:8]}."
        change = changes.apply(caller, session.space, Replacement.Kind.ECHOES, edits, reason=reason, source=event)
        audit.record(
            caller,
            "echoes.fixed",
            space_id=session.space_id,
            session_id=session.id,
            sequence=event.sequence,
            events=change.event_count,
            memories=change.memory_count,
        )
    return change


def _chosen(echoes: list[Echo], choices: list[Choice]) -> list[Echo]:
    if len({choice.id for choice in choices}) < len(choices):
        raise Invalid("An echo is listed twice.", loc=("items",))
    by_id = {echo.id: echo for echo in echoes}
    chosen = []
    for index, choice in enumerate(choices):
        echo = by_id.get(choice.id)
        if echo is None or echo.item.version != choice.version:
            raise StaleVersion("This one has changed, or is no echo any more. Nothing was fixed.", loc=("items", index))
        with error_location("items", index, "text"):
            chosen.append(echo if choice.texts is None else echo.edited(choice.texts))
    return chosen


def _as_edit(echo: Echo) -> changes.EventEdit | changes.MemoryEdit:
    change = passages.as_change(echo.passages)
    item = echo.item
    if isinstance(item, Event):
        rewrite = None if echo.deletes else lambda event: replacing.replace_passages(event, change)
        return changes.EventEdit(item.session_id, item.id, item.version, rewrite)
    return changes.MemoryEdit(item, Wording(change(item.content), change(item.metadata)))
