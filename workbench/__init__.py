"""The app for reviewing a space: its overview, session checks, find and replace, and the command palette."""
