"""Speed benchmarks against real servers. `__main__` measures this checkout, and `compare` sets it beside a revision."""
