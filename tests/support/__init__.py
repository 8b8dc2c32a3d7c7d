"""Helpers that tests import, and the loopback servers that play outside services."""

PASSWORD = "a long test password"  # Of everyone in the cast.
