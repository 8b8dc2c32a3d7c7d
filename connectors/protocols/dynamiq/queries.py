"""Finds the spaces, sessions and events that a Dynamiq request names."""

from uuid import UUID

from django.db.models import QuerySet
from django.db.models.functions import Coalesce

from connectors.protocols.base import shorten_id
from connectors.protocols.dynamiq.models import PROTOCOL
from memoryui.lib.errors import NotFound
from sessions.identity import anonymous_in
from sessions.models import Event, Session
from spaces.models import Space
from spaces.queries import get_space, visible_spaces
from teams.access import Caller
from teams.models import Role


def get_space_by_id_or_name(caller: Caller, memory_id: str, need: Role) -> Space:
    """Return the space with this id or name, so that an agent can keep the `parse_memory_id` that it has."""
    try:
        return get_space(caller, memory_id, need)
    except NotFound:
        named: UUID | None = visible_spaces(caller).filter(name=memory_id).values_list("id", flat=True).first()
    if named is None:
        raise NotFound("No space has this id or name. Create one with the memory id as its name.")
    return get_space(caller, named, need)


def participant_for(user_id: str, session_id: str) -> str:
    """Return the participant of an item: its user, or else an anonymous one for its session."""
    return shorten_id(user_id) or anonymous_in((PROTOCOL, session_id))


def sessions_for(space: Space, user_id: str | None, session_id: str | None) -> QuerySet[Session]:
    """Return the live Dynamiq sessions with these ids.

    None stands for any id. Items without a session are in the one whose id is empty.
    """
    found = space.session_set.filter(protocol=PROTOCOL, deleted_at=None, outside_id__isnull=False)
    if user_id is not None:
        found = found.filter(participant=shorten_id(user_id))
    return found if session_id is None else found.filter(outside_id=shorten_id(session_id))


def window(sessions: list[Session]) -> QuerySet[Event]:
    """Return the events that the agent reads, in the order in which they were last posted."""
    visible = Event.objects.filter(session__in=sessions, aside=None, deleted=False).select_related("repost")
    return visible.annotate(posted_at=Coalesce("repost__at", "occurred_at")).order_by("posted_at", "sequence")
