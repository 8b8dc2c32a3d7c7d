"""Measurements of speed and quality. Each module is a command that starts a server of its own."""
