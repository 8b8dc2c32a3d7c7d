"""Tests of the overview, session checks, find and replace, and the command palette."""
