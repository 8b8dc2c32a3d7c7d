"""Hooks through which higher apps redact, export and erase the data that they store."""

from collections.abc import Callable, Iterable
from datetime import datetime
from typing import TYPE_CHECKING, Any
from uuid import UUID

from django.db.models import Q

from memoryui.lib.hooks import Hook
from sessions.models import Session
from spaces.models import Space

if TYPE_CHECKING:
    from privacy.matches import RedactionTarget
    from privacy.participant_data import ParticipantData

# Return how many of your own rows hold the text, and, when redacting, take it out of them.
counting_redactions: "Hook[[RedactionTarget], int]" = Hook()
redacting: "Hook[[RedactionTarget], int]" = Hook()

# All this is about to be erased.
before_erasing: "Hook[[ParticipantData], None]" = Hook()

# This participant is being erased.
erasing: Hook[[Space, str], None] = Hook()

# These events of that participant are about to leave a session that stays.
erasing_events: Hook[[Session, list[int], str], None] = Hook()

# Return a condition for the memories that you know to be this participant's, whatever name they are under.
memories_naming: Hook[[Space, str], Q] = Hook()

# Return a name and the items to list under it in a participant's export.
exporting: "Hook[[ParticipantData], tuple[str, Iterable[Any]]]" = Hook()

# Pass what you log about this space through the function. It returns its argument itself if nothing had to change.
scrubbing: Hook[[Space, Callable[[Any], Any]], None] = Hook()

# Return whether you still hold raw data of this space from before that time. An erasure is not done until nobody does.
erasure_hold: Hook[[UUID, datetime], bool] = Hook()
