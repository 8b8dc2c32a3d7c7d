"""Tests that run real clients against a live server."""
