"""Writes the archive fields that Dynamiq's client needs on sessions and events."""

from typing import Any

from connectors.protocols.dynamiq.models import PROTOCOL, Rewrite
from memoryui.lib import times
from sessions.models import Event, Session


def session_fields(session: Session) -> dict[str, Any]:
    """Return how many messages the agent keeps, and which events it has deleted in order to post them again."""
    state = Rewrite.objects.filter(session=session).first() if session.protocol == PROTOCOL else None
    if state is None or session.purged_at:
        return {}
    cleared = [sequence for sequence, _ in state.hidden] if state.cleared_at else []
    return {"dynamiq": {"limit": state.limit, "cleared": cleared}}


def event_fields(event: Event) -> dict[str, Any]:
    """Return the time and metadata with which the agent last posted an event. Needs `select_related("repost")`."""
    if not hasattr(event, "repost"):
        return {}
    return {"repost": {"at": times.to_wire(event.repost.at), "metadata": event.repost.metadata}}
