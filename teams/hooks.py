"""The hook by which `teams` gets the titles of spaces, whose app it may not import."""

from uuid import UUID

from memoryui.lib.hooks import Hook
from teams.access import Caller

# The titles of the team's spaces, for the audit log. None marks a space that the caller may not see.
space_labels: Hook[[Caller], dict[UUID, str | None]] = Hook()
