"""Redaction of a text, and export and erasure of a participant's data."""
