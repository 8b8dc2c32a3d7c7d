"""Restores the archive fields that Dynamiq's client needs on sessions and events."""

from connectors.imports.archive.rows import Line, checked_object
from connectors.imports.report import Report
from connectors.protocols.dynamiq.models import Repost, Rewrite
from memoryui.lib import times
from memoryui.lib.errors import Invalid
from sessions.models import Event, Session
from sessions.services import events
from sessions.tombstones import TombstoneFilter


def clear_session_state(session: Session) -> None:
    Rewrite.objects.filter(session=session).delete()


def load_session_state(session: Session, header: Line, report: Report) -> None:
    """Restore what `session_fields` wrote. Messages that the agent had cleared come back, since no post will follow."""
    if (state := header.get("dynamiq")) is None:
        return
    try:
        limit = None if state["limit"] is None else int(state["limit"])
        cleared = [int(sequence) for sequence in state["cleared"]]
    except (LookupError, TypeError, ValueError):
        raise Invalid("The session's Dynamiq state is not valid.") from None
    Rewrite.objects.create(session=session, limit=limit)
    if cleared:
        events.mark_aside(session, cleared, None)
        report.note("Sessions that a Dynamiq agent had just cleared have their last messages back.")


def load_reposts(tombstone_filter: TombstoneFilter, session: Session, added: list[tuple[Event, Line]]) -> None:
    """Restore the time and metadata that `event_fields` wrote for each event."""
    reposts = []
    for event, data in added:
        if (archived := data.get("repost")) is None:
            continue
        if not (isinstance(archived, dict) and isinstance(archived.get("at"), str)):
            raise Invalid(f"Event {event.sequence}'s repost is not valid.")
        metadata = tombstone_filter.censored(archived.get("metadata"))
        checked_object(metadata, "The metadata", "MAX_EVENT_BYTES")
        reposts.append(Repost(event=event, session=session, at=times.from_wire(archived["at"]), metadata=metadata))
    Repost.objects.bulk_create(reposts)
