"""Tests of the project's own package: settings, start-up, monitoring and shared helpers."""
