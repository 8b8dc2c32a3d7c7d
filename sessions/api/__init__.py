"""The REST API for sessions and their events."""
