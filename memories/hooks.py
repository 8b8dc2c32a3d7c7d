"""Hooks through which higher apps follow writes to memories, and add fields to new ones."""

from typing import Any

from memories.models import Memory
from memoryui.lib.hooks import Hook
from sessions.models import Event, Session

# A memory has a new version.
memory_written: Hook[[Memory], None] = Hook()

# Return the `scope`, and its ids, of the memories that come from this session. Empty if it has none.
scope_of: Hook[[Session], dict[str, Any]] = Hook()

# Return further fields for a memory that is about to be made from this event.
labels_of: Hook[[Session, Event], dict[str, Any]] = Hook()
