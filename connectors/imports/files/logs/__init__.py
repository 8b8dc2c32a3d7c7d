"""Reads logs, in which many records make up one conversation. `collector` is the entry point."""
