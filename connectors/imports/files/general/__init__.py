"""Finds and reads the messages in a file that no named format reads. `reader` is the entry point."""
