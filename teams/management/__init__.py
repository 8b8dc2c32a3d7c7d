"""The management commands for users and API keys, and their password prompt."""
