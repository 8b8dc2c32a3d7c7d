"""Tests that drive the dashboard in Chromium, against a real server."""
