"""Holds the management commands for imports."""
