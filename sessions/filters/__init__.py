"""Filters on sessions, by text, participant and metadata."""
