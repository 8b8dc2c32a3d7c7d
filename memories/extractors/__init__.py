"""Extractors, which find candidate memories in a session's events. None of them stores a memory."""
