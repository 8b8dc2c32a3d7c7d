"""The project's template tags and filters."""
