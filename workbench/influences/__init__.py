"""Finds what a reply probably came from, and what a wrong memory led to."""
