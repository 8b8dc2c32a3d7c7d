"""The management commands for imports."""
