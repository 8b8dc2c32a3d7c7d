"""The archive of a space: its file format, and the code that writes it."""
