"""The REST routes that `MemoryUISaver` and `MemoryUIStore` call."""
