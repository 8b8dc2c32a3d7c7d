"""The writes that erase a participant and redact a text."""
