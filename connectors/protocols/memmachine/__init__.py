"""Serves the MemMachine API."""
