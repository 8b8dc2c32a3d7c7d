"""Commands for people who work on MemoryUI."""
