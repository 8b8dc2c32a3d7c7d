"""Tests of what a reply came from, and of what a memory led to."""
