"""The app for users, teams, roles, API keys and the audit log."""
