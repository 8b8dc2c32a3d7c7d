"""Writes behind the mem0 API."""
