"""Benchmarks of the way from a wrong answer to its fix."""
