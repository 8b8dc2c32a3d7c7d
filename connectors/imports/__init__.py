"""Brings data in: files, connected stores, archives and the demo."""
