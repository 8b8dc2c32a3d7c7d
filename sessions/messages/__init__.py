"""Reads, shortens and rewrites event bodies, in the message shapes of each provider."""
