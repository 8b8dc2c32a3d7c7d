"""Names the demo's wrong answer and its cause, and finds them in a space. The demo's loader writes them."""

from dataclasses import dataclass

from django.db.models import Q

from sessions.models import Event
from spaces.models import Space

SPACE_NAME = "Demo: Larkspur Cycles"
PROTOCOL = "demo"
PARTICIPANT = "giulia.demo"
MISHEARD = "Geneva"
MEANT = "Genoa"
_CAUSE = Q(session__outside_id="new-account", sequence=1)
_REPLY = Q(session__outside_id="wrong-workshop", sequence=4, deleted=False)


@dataclass(frozen=True)
class Story:
    """The wrong reply, and the message in an earlier session that caused it."""

    cause: Event
    reply: Event

    @property
    def is_corrected(self) -> bool:
        return self.cause.deleted or MISHEARD not in self.cause.text


def find(space: Space) -> Story | None:
    """Return the story, or None if this is not the demo or a part of the story has been deleted."""
    if space.name != SPACE_NAME:
        return None
    sessions = space.session_set.filter(protocol=PROTOCOL, participant=PARTICIPANT, deleted_at=None)
    events = Event.objects.filter(session__in=sessions).select_related("session")
    cause = events.filter(_CAUSE).first()
    reply = events.filter(_REPLY).first()
    return Story(cause, reply) if cause and reply else None
