"""Builds the context for an agent's next prompt."""
