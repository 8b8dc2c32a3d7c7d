"""Holds the management commands for exports."""
