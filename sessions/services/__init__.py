"""Every write to sessions and events."""
