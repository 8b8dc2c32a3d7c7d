"""Database reads of sessions, events and revisions."""
