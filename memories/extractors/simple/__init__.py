"""The simple exchange, for small local models. `exchange` is its entry point."""
