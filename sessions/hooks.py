"""Hooks through which higher apps follow changes to sessions and events, and add lifecycle actions."""

from collections.abc import Callable

from memoryui.lib.database.batch_write import InsertBatch
from memoryui.lib.hooks import Hook
from sessions.models import Event, Session
from sessions.presenters.notes import Note
from spaces.strategies import Strategy

# What a type of strategy does when it falls due, beside soft_delete. It runs under the session's lock, so it only
# records work for a task. A type without an action waits.
actions: dict[str, Callable[[Session, Strategy], None]] = {}

# Events are being added. Return rows to insert in the same statement. No lock is held, and it may be called twice.
rows_for_new_events: Hook[[Session, list[Event]], InsertBatch] = Hook()

# Events were added to a session of the memory API. They may be committed already, so a handler must not write or fail.
events_added: Hook[[Session, list[Event]], None] = Hook()

# Events were edited, deleted or restored. It also gets those that are added (version 1) to a session of another
# protocol than the memory API.
events_written: Hook[[Session, list[Event]], None] = Hook()

# These events were derived again by a newer reader, under the session's lock. Their columns may have changed, and
# their bodies and versions have not.
events_rederived: Hook[[Session, list[Event]], None] = Hook()

# The session's `withdrawn_below` was set or cleared.
withdrawal_changed: Hook[[Session], None] = Hook()

# The session is back from the trash. Its lock is held.
restored: Hook[[Session], None] = Hook()

# Return why a session in the trash cannot be purged yet, or None.
purge_hold: Hook[[Session], str | None] = Hook()

# The session's events are about to go for good.
purging: Hook[[Session], None] = Hook()

# Return what the session's preview in the list should point out. A transcript does not hide these events' tool calls.
preview_notes: Hook[[Session], list[Note]] = Hook()
