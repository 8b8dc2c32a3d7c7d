"""Serves other products' APIs, one package each, so that their clients can use a MemoryUI space."""
