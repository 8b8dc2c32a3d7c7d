"""Connects MemoryUI to other systems: imports, exports and other products' APIs."""
