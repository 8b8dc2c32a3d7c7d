"""Restores a space from an archive. `loader` is the entry point."""
