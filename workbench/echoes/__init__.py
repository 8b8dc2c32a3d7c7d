"""Echoes: the places that still repeat what a correction removed, and their fix."""
