"""The management commands for exports."""
