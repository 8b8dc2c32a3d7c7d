"""Tests of connected stores, and the stores that they read."""
