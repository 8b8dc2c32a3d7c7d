"""Reads uploaded files into conversations. `importer` is the entry point."""
