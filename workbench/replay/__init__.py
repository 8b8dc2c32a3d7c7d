"""Replay: asks the space's model for a reply again, with the context as it was then and as it is now."""
