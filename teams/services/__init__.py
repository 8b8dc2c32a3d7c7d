"""Every write to users, teams, invitations, API keys and the audit log."""
