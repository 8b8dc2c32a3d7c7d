"""The pages for accounts, teams, members and the audit log."""
