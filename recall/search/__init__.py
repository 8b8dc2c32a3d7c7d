"""Hybrid search over a space's passages, by words and by meaning. Start reading at `engine.search`."""
