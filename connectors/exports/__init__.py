"""Writes data out: a session as a transcript file, and a space as an archive."""
