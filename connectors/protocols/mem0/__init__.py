"""Serves the mem0 platform API."""
